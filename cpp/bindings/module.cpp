#include "base/dispatch.h"
#include "bindings/bindings.h"

PYBIND11_MODULE(_native, module) {
  module.doc() = "qmart's native core. Private: see _native.pyi.";
  module.def("instruction_sets", qmart::instruction_sets);
  module.def("instruction_set",
             [] { return qmart::instruction_sets()[static_cast<int>(qmart::current_isa())]; });
  module.def("use_instruction_set", qmart::use_instruction_set);
  qmart::bindings::bind_scan(module);
  qmart::bindings::bind_simplex(module);
}
