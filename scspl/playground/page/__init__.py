"""The page's own files, which are copied into the site as they are."""
