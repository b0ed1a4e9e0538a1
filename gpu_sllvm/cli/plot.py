def plot() -> None:
    pass


def movie() -> None:
    pass
