"""Libraries that only some methods need."""

import importlib


def need(purpose: str, *names: str) -> None:
    """Fails unless all the libraries are installed, and then names the missing ones and how to install them."""
    missing = []
    for name in names:
        try:
            importlib.import_module(name)
        except ModuleNotFoundError as error:
            if error.name != name:
                raise
            missing.append(name)
    if missing:
        message = f"{purpose} needs {' and '.join(missing)}. Run: pip install {' '.join(missing)}"
        raise ModuleNotFoundError(message, name=missing[0])
