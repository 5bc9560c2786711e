"""The bundled models; installed as `scspl.examples`."""
