"""A static web site that runs scspl in the browser, under Pyodide."""
