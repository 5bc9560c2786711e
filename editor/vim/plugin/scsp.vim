" Offers the language server to Neovim's own client, or to vim-lsp.
if exists('g:loaded_scsp')
  finish
endif
let g:loaded_scsp = 1

function! s:Start() abort
  let command = [get(g:, 'scspl_program', 'scspl'), 'lsp']
  if !get(g:, 'scspl_lsp', 1) || !executable(command[0])
    return
  elseif has('nvim')
    call luaeval('require("scspl").attach(_A)', command)
  else
    call lsp#register_server({'name': 'scspl', 'cmd': command, 'allowlist': ['scsp']})
  endif
endfunction

augroup scspl
  autocmd!
  if has('nvim')
    autocmd FileType scsp call s:Start()
  else
    autocmd User lsp_setup call s:Start()
  endif
augroup END
