#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string_view>

#include "core/dimension.hpp"

namespace hornbeam {

/// A difference may reach the larger of the two parts.
struct Tolerance {
  double relative = 0;
  double absolute = 0;  ///< SI, or eV
  bool is_ignored = false;
};

/// `beta` to `etap` are the Twiss parameters, each of which is judged in a way of its own.
enum class MeasureKind { total, mean, width, beta, alpha, eta, etap, particle };

/// A quantity that results are compared in.
struct Measure {
  std::string_view name;
  MeasureKind kind;
  Dimension dimension;
  Tolerance default_tolerance;
  double rounding = 0;  ///< differences up to this size never count
  /// A mean near zero is judged against this width of the bunch. An ellipse needs this emittance.
  std::string_view width{};
};

/// The columns of a statistics table, then what only other programs' tables hold, then the coordinates of a
/// particle.
inline constexpr std::array<Measure, 89> measures{{
    {"n_alive", MeasureKind::total, dimension::none, {}},
    {"charge", MeasureKind::total, dimension::charge, {1e-3}},
    {"mean_t", MeasureKind::mean, dimension::time, {1e-3, 1e-15}, 1e-21, "sigma_t"},
    {"mean_x", MeasureKind::mean, dimension::length, {1e-2, 1e-6}, 1e-13, "sigma_x"},
    {"mean_y", MeasureKind::mean, dimension::length, {1e-2, 1e-6}, 1e-13, "sigma_y"},
    {"mean_z", MeasureKind::mean, dimension::length, {1e-3, 1e-6}, 1e-13, "sigma_z"},
    {"mean_kinetic_energy", MeasureKind::mean, dimension::energy, {1e-3, 1e-3}, 1e-6},
    {"sigma_t", MeasureKind::width, dimension::time, {1e-2, 1e-18}, 1e-21},
    {"sigma_x", MeasureKind::width, dimension::length, {1e-2, 1e-9}, 1e-13},
    {"sigma_y", MeasureKind::width, dimension::length, {1e-2, 1e-9}, 1e-13},
    {"sigma_z", MeasureKind::width, dimension::length, {1e-2, 1e-9}, 1e-13},
    {"sigma_energy", MeasureKind::width, dimension::energy, {1e-2, 1e-3}, 1e-6},
    {"norm_emit_x", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"norm_emit_y", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"norm_emit_z", MeasureKind::width, dimension::length, {2e-2, 1e-12}, 1e-15},
    {"norm_emit_4d", MeasureKind::width, {.length = 2}, {2e-2, 1e-24}, 1e-30},
    {"norm_emit_core_x", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"norm_emit_core_y", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"norm_emit_canonical_x", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"norm_emit_canonical_y", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"twiss_beta_x", MeasureKind::beta, dimension::length, {3e-2}, 1e-13, "twiss_norm_emit_x"},
    {"twiss_beta_y", MeasureKind::beta, dimension::length, {3e-2}, 1e-13, "twiss_norm_emit_y"},
    {"twiss_alpha_x", MeasureKind::alpha, dimension::none, {3e-2}, 1e-13, "twiss_norm_emit_x"},
    {"twiss_alpha_y", MeasureKind::alpha, dimension::none, {3e-2}, 1e-13, "twiss_norm_emit_y"},
    {"twiss_emit_x", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"twiss_emit_y", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"twiss_norm_emit_x", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"twiss_norm_emit_y", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"twiss_eta_x", MeasureKind::eta, dimension::length, {2e-2}, 1e-13},
    {"twiss_eta_y", MeasureKind::eta, dimension::length, {2e-2}, 1e-13},
    {"twiss_etap_x", MeasureKind::etap, dimension::none, {2e-2}, 1e-13},
    {"twiss_etap_y", MeasureKind::etap, dimension::none, {2e-2}, 1e-13},
    {"norm_emit_eigen_1", MeasureKind::width, dimension::length, {2e-2, 1e-12}, 1e-15},
    {"norm_emit_eigen_2", MeasureKind::width, dimension::length, {2e-2, 1e-12}, 1e-15},
    {"sigma_drifted_x", MeasureKind::width, dimension::length, {1e-2, 1e-9}, 1e-13},
    {"sigma_drifted_y", MeasureKind::width, dimension::length, {1e-2, 1e-9}, 1e-13},
    {"norm_emit_drifted_x", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"norm_emit_drifted_y", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"mean_spin_x", MeasureKind::mean, dimension::none, {1e-3, 1e-4}, 1e-12, "polarisation"},
    {"mean_spin_y", MeasureKind::mean, dimension::none, {1e-3, 1e-4}, 1e-12, "polarisation"},
    {"mean_spin_z", MeasureKind::mean, dimension::none, {1e-3, 1e-4}, 1e-12, "polarisation"},
    {"polarisation", MeasureKind::width, dimension::none, {1e-3, 1e-4}, 1e-12},
    {"avgG", MeasureKind::mean, dimension::none, {1e-3}, 1e-12},
    {"stdG", MeasureKind::width, dimension::none, {1e-2, 1e-9}, 1e-12},
    {"avgp", MeasureKind::mean, {.length = -1, .time = 1, .energy = 1}, {1e-3}, 1e-14},
    {"avgr", MeasureKind::mean, dimension::length, {1e-2, 1e-9}, 1e-13},
    {"rmax", MeasureKind::mean, dimension::length, {1e-2, 1e-6}, 1e-13},
    {"avgBx", MeasureKind::mean, dimension::none, {1e-2, 1e-6}, 1e-13, "stdBx"},
    {"avgBy", MeasureKind::mean, dimension::none, {1e-2, 1e-6}, 1e-13, "stdBy"},
    {"avgBz", MeasureKind::mean, dimension::none, {1e-3, 1e-6}, 1e-13, "stdBz"},
    {"stdBx", MeasureKind::width, dimension::none, {1e-2, 1e-9}, 1e-13},
    {"stdBy", MeasureKind::width, dimension::none, {1e-2, 1e-9}, 1e-13},
    {"stdBz", MeasureKind::width, dimension::none, {1e-2, 1e-9}, 1e-13},
    {"nemixrms", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"nemiyrms", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"nemirrms", MeasureKind::width, dimension::length, {1e-2, 1e-12}, 1e-15},
    {"nemizrms", MeasureKind::width, {.time = 1, .energy = 1}, {2e-2, 1e-15}, 1e-18},
    {"CSalphax", MeasureKind::alpha, dimension::none, {3e-2}, 1e-13, "nemixrms"},
    {"CSalphay", MeasureKind::alpha, dimension::none, {3e-2}, 1e-13, "nemiyrms"},
    {"CSalphaz", MeasureKind::alpha, dimension::none, {3e-2}, 1e-13, "nemizrms"},
    {"CSbetax", MeasureKind::beta, dimension::length, {3e-2}, 1e-13, "nemixrms"},
    {"CSbetay", MeasureKind::beta, dimension::length, {3e-2}, 1e-13, "nemiyrms"},
    {"CSbetaz", MeasureKind::beta, {.time = 1, .energy = -1}, {3e-2}, 1e-30, "nemizrms"},
    {"CSgammax", MeasureKind::beta, dimension::inverse_length, {3e-2}, 1e-13, "nemixrms"},
    {"CSgammay", MeasureKind::beta, dimension::inverse_length, {3e-2}, 1e-13, "nemiyrms"},
    {"CSgammaz", MeasureKind::beta, {.time = -1, .energy = 1}, {3e-2}, 1e-13, "nemizrms"},
    {"divergence_x", MeasureKind::width, dimension::none, {1e-2, 1e-9}, 1e-13},
    {"divergence_y", MeasureKind::width, dimension::none, {1e-2, 1e-9}, 1e-13},
    {"divergence_canonical_x", MeasureKind::width, dimension::none, {1e-2, 1e-9}, 1e-13},
    {"divergence_canonical_y", MeasureKind::width, dimension::none, {1e-2, 1e-9}, 1e-13},
    {"correlation_x", MeasureKind::mean, dimension::none, {1e-2, 1e-9}, 1e-13, "divergence_x"},
    {"correlation_y", MeasureKind::mean, dimension::none, {1e-2, 1e-9}, 1e-13, "divergence_y"},
    {"correlation_canonical_x",
     MeasureKind::mean,
     dimension::none,
     {1e-2, 1e-9},
     1e-13,
     "divergence_canonical_x"},
    {"correlation_canonical_y",
     MeasureKind::mean,
     dimension::none,
     {1e-2, 1e-9},
     1e-13,
     "divergence_canonical_y"},
    {"correlation_energy_z", MeasureKind::mean, dimension::energy, {1e-2, 1e-3}, 1e-6, "sigma_energy"},
    {"emit_energy_z", MeasureKind::width, {.length = 1, .energy = 1}, {2e-2, 1e-6}, 1e-9},
    {"mean_drifted_x", MeasureKind::mean, dimension::length, {1e-2, 1e-6}, 1e-13, "sigma_drifted_x"},
    {"mean_drifted_y", MeasureKind::mean, dimension::length, {1e-2, 1e-6}, 1e-13, "sigma_drifted_y"},
    {"particle_t", MeasureKind::particle, dimension::time, {1e-3, 1e-15}, 1e-21},
    {"particle_x", MeasureKind::particle, dimension::length, {1e-2, 1e-6}, 1e-13},
    {"particle_y", MeasureKind::particle, dimension::length, {1e-2, 1e-6}, 1e-13},
    {"particle_z", MeasureKind::particle, dimension::length, {1e-3, 1e-6}, 1e-13},
    {"particle_px", MeasureKind::particle, dimension::energy, {1e-2, 1e-3}, 1e-6},
    {"particle_py", MeasureKind::particle, dimension::energy, {1e-2, 1e-3}, 1e-6},
    {"particle_pz", MeasureKind::particle, dimension::energy, {1e-2, 1e-3}, 1e-6},
    {"particle_energy", MeasureKind::particle, dimension::energy, {1e-3, 1e-3}, 1e-6},
    {"particle_spin_x", MeasureKind::particle, dimension::none, {1e-2, 1e-3}, 1e-12},
    {"particle_spin_y", MeasureKind::particle, dimension::none, {1e-2, 1e-3}, 1e-12},
    {"particle_spin_z", MeasureKind::particle, dimension::none, {1e-2, 1e-3}, 1e-12},
}};

constexpr std::optional<std::size_t> find_measure(std::string_view name) {
  for (std::size_t i = 0; i < measures.size(); ++i) {
    if (measures[i].name == name) {
      return i;
    }
  }
  return std::nullopt;
}

/// Hornbeam's own.
inline constexpr std::size_t statistic_count = *find_measure("avgG");
/// With those of other programs: all that a row may hold.
inline constexpr std::size_t row_value_count = *find_measure("particle_t");

/// Every table that Hornbeam ever wrote has these first statistics. Stored results may lack the further ones.
inline constexpr std::size_t basic_statistic_count = *find_measure("norm_emit_z");

/// Further statistics that came with one version, so that an older result lacks them all.
struct StatisticGroup {
  std::string_view description;
  std::size_t begin;
  std::size_t end;
};

inline constexpr std::array<StatisticGroup, 3> further_statistic_groups{{
    {"the Twiss parameters and further emittances", basic_statistic_count,
     *find_measure("norm_emit_eigen_1")},
    {"the eigen-emittances", *find_measure("norm_emit_eigen_1"), *find_measure("sigma_drifted_x")},
    {"the drifted sizes and emittances", *find_measure("sigma_drifted_x"), *find_measure("mean_spin_x")},
}};

/// Only a beam with spin has these.
constexpr bool is_of_spin(std::size_t measure) {
  const std::string_view name = measures.at(measure).name;
  return name == "polarisation" || name.find("spin") != std::string_view::npos;
}

constexpr bool is_further_statistic(std::size_t measure) {
  return measure >= basic_statistic_count && measure < statistic_count;
}

/// Hornbeam's tables lack it, so it comes from another program's table or from particles.
constexpr bool is_foreign(std::size_t measure) {
  return measure >= statistic_count && measure < row_value_count;
}

}  // namespace hornbeam
