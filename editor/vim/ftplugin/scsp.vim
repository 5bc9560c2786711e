if exists('b:did_ftplugin')
  finish
endif
let b:did_ftplugin = 1

setlocal comments=:# commentstring=#\ %s
setlocal expandtab shiftwidth=2 softtabstop=2 formatoptions-=t

" Lays the buffer out, or leaves it alone and shows why not.
function! s:Format() abort
  let program = shellescape(get(g:, 'scspl_program', 'scspl'))
  let lines = systemlist(program . ' fmt -', getline(1, '$') + [''])
  if v:shell_error
    echoerr 'scspl fmt: ' . get(filter(copy(lines), 'v:val =~# "^error"') + lines, 0, 'failed')
  elseif lines !=# getline(1, '$')
    let view = winsaveview()
    call setline(1, lines)
    silent call deletebufline('%', len(lines) + 1, '$')
    call winrestview(view)
  endif
endfunction

command! -buffer -bar ScsplFormat call s:Format()

let b:undo_ftplugin = 'setlocal comments< commentstring< expandtab< shiftwidth< softtabstop<'
let b:undo_ftplugin .= ' formatoptions< | delcommand ScsplFormat'
