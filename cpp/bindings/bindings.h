// What the parts of the extension share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <stdexcept>
#include <string>

#include "base/buffer.h"

namespace qmart::bindings {

namespace py = pybind11;

using Doubles = py::array_t<double, py::array::c_style>;
using Indices = py::array_t<Index, py::array::c_style>;

// Python validates what users pass. These checks keep a slip there from becoming a stray read.
inline void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(std::string("qmart._native: ") + what);
}

inline Matrix as_matrix(const Doubles& array) {
  require(array.ndim() == 2 && array.size() > 0, "expected a matrix with entries");
  return {array.data(), array.shape(0), array.shape(1)};
}

inline const double* as_vector(const Doubles& array, Index size) {
  require(array.ndim() == 1 && array.size() == size, "a vector has the wrong length");
  return array.data();
}

template <class Container>
py::array_t<typename Container::value_type> to_array(const Container& values) {
  return py::array_t<typename Container::value_type>(length(values), values.data());
}

template <class Work>
auto without_gil(const Work& work) {
  const py::gil_scoped_release released;
  return work();
}

// Each file here defines one `Part`, which fills the submodule `qmart._native.<name>`.
// The files compile as one unit, so even their private names must differ.
struct Part {
  using Bind = void (*)(py::module_&);

  Part(const char* name, Bind bind) noexcept : name(name), bind(bind), next(first) { first = this; }

  const char* name;
  Bind bind;
  const Part* next;
  static inline const Part* first = nullptr;
};

}  // namespace qmart::bindings
