    if len({len(_values) for _values in [@arguments@]}) > 1:
        raise ValueError("the sequences differ in length")
    return list(map(@function@, @arguments@))
