-- Attaches the current buffer to the one running language server.
local M = {}

local client

function M.attach(command)
  local config = { name = "scspl", cmd = command, root_dir = vim.fn.getcwd() }
  if vim.lsp.start then
    vim.lsp.start(config)
    return
  end
  -- Neovim before 0.8.
  if not (client and vim.lsp.get_client_by_id(client)) then
    client = vim.lsp.start_client(config)
  end
  if client then
    vim.lsp.buf_attach_client(0, client)
    vim.bo.omnifunc = "v:lua.vim.lsp.omnifunc"
  end
end

return M
