#pragma once

#include <string_view>

#include "hornbeam/beam/statistics.hpp"

namespace hornbeam {

/// Calls `visit(name, pick)` for each column of a table of statistics but the count, in their order. `pick`
/// gives its member of a Statistics. Checkpoints use the same names, so none may change.
template <class Visit>
void for_each_statistic(const Visit& visit) {
  visit("charge", [](auto& of) -> auto& { return of.charge; });
  visit("mean_t", [](auto& of) -> auto& { return of.mean_t; });
  visit("mean_x", [](auto& of) -> auto& { return of.mean_position.x; });
  visit("mean_y", [](auto& of) -> auto& { return of.mean_position.y; });
  visit("mean_z", [](auto& of) -> auto& { return of.mean_position.z; });
  visit("mean_kinetic_energy", [](auto& of) -> auto& { return of.mean_kinetic_energy; });
  visit("sigma_t", [](auto& of) -> auto& { return of.sigma_t; });
  visit("sigma_x", [](auto& of) -> auto& { return of.sigma_position.x; });
  visit("sigma_y", [](auto& of) -> auto& { return of.sigma_position.y; });
  visit("sigma_z", [](auto& of) -> auto& { return of.sigma_position.z; });
  visit("sigma_energy", [](auto& of) -> auto& { return of.sigma_energy; });
  visit("norm_emit_x", [](auto& of) -> auto& { return of.norm_emit_x; });
  visit("norm_emit_y", [](auto& of) -> auto& { return of.norm_emit_y; });
  visit("norm_emit_z", [](auto& of) -> auto& { return of.norm_emit_z; });
  visit("norm_emit_4d", [](auto& of) -> auto& { return of.norm_emit_4d; });
  visit("norm_emit_core_x", [](auto& of) -> auto& { return of.norm_emit_core_x; });
  visit("norm_emit_core_y", [](auto& of) -> auto& { return of.norm_emit_core_y; });
  visit("norm_emit_canonical_x", [](auto& of) -> auto& { return of.norm_emit_canonical_x; });
  visit("norm_emit_canonical_y", [](auto& of) -> auto& { return of.norm_emit_canonical_y; });
  visit("twiss_beta_x", [](auto& of) -> auto& { return of.twiss_x.beta; });
  visit("twiss_beta_y", [](auto& of) -> auto& { return of.twiss_y.beta; });
  visit("twiss_alpha_x", [](auto& of) -> auto& { return of.twiss_x.alpha; });
  visit("twiss_alpha_y", [](auto& of) -> auto& { return of.twiss_y.alpha; });
  visit("twiss_emit_x", [](auto& of) -> auto& { return of.twiss_x.emit; });
  visit("twiss_emit_y", [](auto& of) -> auto& { return of.twiss_y.emit; });
  visit("twiss_norm_emit_x", [](auto& of) -> auto& { return of.twiss_x.norm_emit; });
  visit("twiss_norm_emit_y", [](auto& of) -> auto& { return of.twiss_y.norm_emit; });
  visit("twiss_eta_x", [](auto& of) -> auto& { return of.twiss_x.eta; });
  visit("twiss_eta_y", [](auto& of) -> auto& { return of.twiss_y.eta; });
  visit("twiss_etap_x", [](auto& of) -> auto& { return of.twiss_x.etap; });
  visit("twiss_etap_y", [](auto& of) -> auto& { return of.twiss_y.etap; });
  visit("norm_emit_eigen_1", [](auto& of) -> auto& { return of.norm_emit_eigen_1; });
  visit("norm_emit_eigen_2", [](auto& of) -> auto& { return of.norm_emit_eigen_2; });
  visit("sigma_drifted_x", [](auto& of) -> auto& { return of.sigma_drifted_x; });
  visit("sigma_drifted_y", [](auto& of) -> auto& { return of.sigma_drifted_y; });
  visit("norm_emit_drifted_x", [](auto& of) -> auto& { return of.norm_emit_drifted_x; });
  visit("norm_emit_drifted_y", [](auto& of) -> auto& { return of.norm_emit_drifted_y; });
}

/// The same, and then those of a bunch with spin.
template <class Visit>
void for_each_statistic(bool has_spin, const Visit& visit) {
  for_each_statistic(visit);
  if (has_spin) {
    visit("mean_spin_x", [](auto& of) -> auto& { return of.mean_spin.x; });
    visit("mean_spin_y", [](auto& of) -> auto& { return of.mean_spin.y; });
    visit("mean_spin_z", [](auto& of) -> auto& { return of.mean_spin.z; });
    visit("polarisation", [](auto& of) -> auto& { return of.polarisation; });
  }
}

}  // namespace hornbeam
