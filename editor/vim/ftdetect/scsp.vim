autocmd BufNewFile,BufRead *.scsp set filetype=scsp
