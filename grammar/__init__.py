"""Holds `scspl.lark`, the one grammar; installed as `scspl.grammar`."""
