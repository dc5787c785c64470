// C functions that pass their arguments on to Python functions. Unlike a callback of ctypes, they
// leave an exception set, so that CuPy raises it.
#include <array>
#include <utility>

// Of Python's stable interface, so that its headers need not be installed.
extern "C" {
extern char _Py_NoneStruct;
int Py_IsInitialized();
int PyGILState_Ensure();
void PyGILState_Release(int);
void* PyObject_CallFunction(void*, const char*, ...);
long PyLong_AsLong(void*);
void Py_IncRef(void*);
void Py_DecRef(void*);
}

namespace {

constexpr int MOST = 64;

struct Handler {
  void* function;  // takes the address of the arguments
  bool returns_object;
  long on_error;
} handlers[MOST];

long call(const Handler& handler, const long* arguments) {
  if (!Py_IsInitialized()) {  // Python is ending, and CuPy frees what is left
    if (handler.returns_object) Py_IncRef(&_Py_NoneStruct);
    return handler.returns_object ? reinterpret_cast<long>(&_Py_NoneStruct) : 0;
  }
  const int state = PyGILState_Ensure();
  void* result = PyObject_CallFunction(handler.function, "l", arguments);
  long value = result ? reinterpret_cast<long>(result) : handler.on_error;
  if (result && !handler.returns_object) {
    value = PyLong_AsLong(result);
    Py_DecRef(result);
  }
  PyGILState_Release(state);
  return value;
}

// Every argument is an integer or a pointer, and launchKernel has the most. The rest are not read.
template <int K>
long entry(long a, long b, long c, long d, long e, long f, long g, long h, long i, long j, long k) {
  const long arguments[] = {a, b, c, d, e, f, g, h, i, j, k};
  return call(handlers[K], arguments);
}

template <int... K>
auto entries(std::integer_sequence<int, K...>) {
  return std::array{entry<K>...};
}

}  // namespace

extern "C" __attribute__((visibility("default"))) void* bind(void* function, bool returns_object,
                                                             long on_error) {
  static int bound = 0;
  if (bound == MOST) return nullptr;
  Py_IncRef(function);
  handlers[bound] = {function, returns_object, on_error};
  return reinterpret_cast<void*>(entries(std::make_integer_sequence<int, MOST>())[bound++]);
}
