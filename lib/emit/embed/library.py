

def _load():
    folder = os.path.dirname(os.path.abspath(__file__))
    path = os.path.join(folder, "lib@module@.so")
    if not os.path.exists(path):
        raise ImportError(
            "@module@ calls compiled code. In " + folder + ", run:\n"
            "    cc -O2 -shared -fPIC @module@.c -lm -o lib@module@.so"
        )
    return ctypes.CDLL(path)


_library = _load()
_real = ctypes.c_@real@
_reals = ctypes.POINTER(_real)


def _bind(name, result, *arguments):
    function = _library[name]
    function.restype = result
    function.argtypes = arguments
    return function


def _array(values, length):
    if len(values) != length:
        raise ValueError(f"expected {length} values, not {len(values)}")
    return (_real * length)(*values)
