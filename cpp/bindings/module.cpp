#include "base/dispatch.h"
#include "bindings/bindings.h"

PYBIND11_MODULE(_native, module) {
  module.doc() = "qmart's native core. Private: its stubs are in qmart/_native/.";
  module.def("instruction_sets", qmart::instruction_sets);
  module.def("instruction_set",
             [] { return qmart::instruction_sets()[static_cast<int>(qmart::current_isa())]; });
  module.def("use_instruction_set", qmart::use_instruction_set);
  for (const auto* part = qmart::bindings::Part::first; part != nullptr; part = part->next) {
    pybind11::module_ submodule = module.def_submodule(part->name);
    part->bind(submodule);
  }
}
