def import_dependencies() -> None:
    pass
