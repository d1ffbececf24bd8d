"""The ways of laying a collection out. Loads nothing, so that `--help` is quick."""

# Its name in the command: its title, and its class in `volexplore.projection` with the options.
STEERED: dict[str, tuple[str, str, dict[str, object]]] = {
    "plp": ("PLP", "PLP", {}),
    "plsp": ("P-LSP", "PLSP", {}),
    "lsp": ("LSP", "LSP", {}),
    "lamp": ("LAMP", "LAMP", {}),
    "plmp": ("PLMP", "PLMP", {}),
    "kelp": ("KELP", "KELP", {}),
    "sef": ("SEF", "SEF", {}),
    "kernel-sef": ("Kernel SEF", "SEF", {"kernel": True}),
    "mdsteer": ("MDSteer", "MDSteer", {}),
    "pnield": ("PNIELD", "PNIELD", {}),
}
ISLANDS = "groups"  # the one in which drags regroup the items
TITLES = {ISLANDS: "Groups"} | {name: title for name, (title, *_) in STEERED.items()}
