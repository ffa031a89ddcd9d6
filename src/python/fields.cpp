#include "core/spelling.hpp"
#include "python/support.hpp"
#include "space_charge/methods.hpp"

namespace hornbeam::python {
namespace {

nb::tuple solve_field(const Vectors& position, const Vectors& momentum, const Numbers& charge,
                      const std::string& method, bool mean_field, double tolerance, double softening,
                      std::optional<double> cathode_z, std::optional<int> threads) {
  const SolverOptions options{.method = choose(solver_methods(), method, "method").id,
                              .model = mean_field ? ParticleModel::mean_field : ParticleModel::point_to_point,
                              .tolerance = tolerance,
                              .softening = softening,
                              .cathode_z = cathode_z};
  const Charges charges{
      from_python(position), from_python(momentum), {charge.data(), charge.data() + charge.size()}};
  Fields fields;
  std::optional<std::string> warning;
  natively(
      [&] {
        const auto solver = make_field_solver(options, single_rank());
        solver->solve(charges, fields);
        warning = solver->warning();
      },
      threads);
  if (warning && PyErr_WarnEx(PyExc_RuntimeWarning, warning->c_str(), 2) != 0) {
    throw nb::python_error();
  }
  return to_python(fields);
}

/// Without those whose keys solve_field does not take.
std::vector<std::string> field_methods() {
  std::vector<std::string> names;
  for (const Method& method : solver_methods()) {
    if (!method.takes("degree")) {
      names.emplace_back(method.name);
    }
  }
  return names;
}

}  // namespace

void bind_fields(nb::module_& module) {
  using nb::arg;
  module.def("field_methods", field_methods);
  module.def("solve_field", solve_field, arg("position"), arg("momentum"), arg("charge"), arg("method"),
             arg("mean_field"), arg("tolerance"), arg("softening"), arg("cathode_z").none(),
             arg("threads").none());
}

}  // namespace hornbeam::python
