    if not @name@_in_range(@arguments@):
        return 1, None
    try:
        _value = @function@(@arguments@)
    except (ArithmeticError, ValueError):
        return 2, None
    return (0, _value) if math.isfinite(_value) else (2, None)
