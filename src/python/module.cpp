#include <omp.h>

#include "hornbeam/core/error.hpp"
#include "hornbeam/core/version.hpp"
#include "python/support.hpp"

namespace hornbeam::python {
namespace {

template <typename Error>
void bind_error(nb::module_& module, const char* name, PyObject* base, const char* description) {
  // The translator keeps this reference for the life of the process.
  PyObject* type =
      PyErr_NewExceptionWithDoc(("hornbeam." + std::string(name)).c_str(), description, base, nullptr);
  if (type == nullptr) {
    throw nb::python_error();
  }
  module.attr(name) = nb::handle(type);
  nb::register_exception_translator(
      [](const std::exception_ptr& thrown, void* python_type) {
        try {
          std::rethrow_exception(thrown);
        } catch (const Error& error) {
          PyErr_SetObject(static_cast<PyObject*>(python_type), to_python(error.what()).ptr());
        }
      },
      type);
}

void bind_module(nb::module_& module) {
  module.attr("version") = to_python(version());
  bind_error<InputError>(module, "InputError", PyExc_ValueError, "Input that cannot be used.");
  bind_error<RunError>(module, "RunError", PyExc_RuntimeError, "A run that started and could not finish.");
  module.def("end_idle_threads", [] { omp_pause_resource_all(omp_pause_soft); });
  bind_decks(module);
  bind_fields(module);
  bind_results(module);
}

}  // namespace
}  // namespace hornbeam::python

NB_MODULE(_core, module) { hornbeam::python::bind_module(module); }  // NOLINT: nanobind's own names
