#include "tracking/matrix/transfer_matrix.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/constants.hpp"
#include "core/kinematics.hpp"
#include "core/units.hpp"
#include "hornbeam/core/error.hpp"
#include "tracking/matrix/line_cut.hpp"
#include "tracking/matrix/orbit_span.hpp"

namespace hornbeam {
namespace {

constexpr double doubtful_matrix_error = 1e-5;
constexpr double useless_matrix_error = 1e-2;
/// Over the neighbours' offsets. It lets a pole face be slanted by 85 degrees.
constexpr double margin_in_offsets = 20;

double speed_at(const Waypoint& point) { return speed_of(point.particle.momentum); }

Particle neighbour_at(const Waypoint& point, const PhaseVector& offset) {
  const auto [x, x_slope, y, y_slope, z, delta] = offset;
  const Vec3 heading = point.axes.vector_to_parent({x_slope, y_slope, 1});
  Particle particle{{.position = point.axes.point_to_parent({x, y, 0}),
                     .momentum = (1 + delta) * norm(point.particle.momentum) / norm(heading) * heading,
                     .time = point.particle.time - z / speed_at(point)}};
  particle.leg = point.particle.leg;
  return particle;
}

PhaseVector offset_from(const Waypoint& point, const Particle& particle) {
  const Vec3 position = point.axes.point_to_local(particle.position);
  const Vec3 momentum = point.axes.vector_to_local(particle.momentum);
  return {position.x,
          momentum.x / momentum.z,
          position.y,
          momentum.y / momentum.z,
          (point.particle.time - particle.time) * speed_at(point),
          norm(momentum) / norm(point.particle.momentum) - 1};
}

/// `point` in the gap of a LineCut: with the kicks of the edges that end there, and without those that begin.
Waypoint between_edges(const Simulation& simulation, const std::vector<Region>& regions,
                       const Waypoint& start, Waypoint point) {
  if (point.path <= same_place) {
    return start;
  }
  Particle particle = start.particle;
  if (!carry_to_cut(simulation, regions, nullptr, LineCut(simulation, regions, point.particle, false),
                    point.axes, margin_in_offsets * same_place, {&particle, 1})) {
    throw RunError("the reference particle cannot be followed a second time\n  Name an earlier place.");
  }
  particle.leg = point.particle.leg;
  return {particle, carried_along(point.axes, particle.position, particle.momentum), point.path};
}

/// Of positions, and of times as lengths, m.
double rounding_at(const Waypoint& point) {
  return std::numeric_limits<double>::epsilon() *
         (norm(point.particle.position) + speed_at(point) * std::abs(point.particle.time));
}

TransferMatrix::End matrix_end_at(const Species& species, const std::string& label, const Waypoint& point) {
  const Particle& particle = point.particle;
  return {label, point.axes, particle.time, species.rest_energy * kinetic_factor(particle.momentum),
          species.rest_energy * norm(particle.momentum)};
}

void warn_of_axial_field(const Species& species, const LineCut& cut, const TransferMatrix::End& end,
                         std::vector<std::string>& warnings) {
  constexpr double least_wavenumber = 1e-3;  // 1/m
  const double field = dot(cut.fields().second, end.axes.z_axis);
  if (std::abs(species.charge * constants::c * field) > 2 * least_wavenumber * end.momentum) {
    warnings.push_back(fmt::format(
        "there is a field of {} along the orbit at {}, so the matrix has only a part of that solenoid's "
        "effect, and its slopes there are mechanical, not canonical",
        format_quantity(field, dimension::magnetic_field), end.label));
  }
}

using PhaseMatrix = std::array<PhaseVector, phase_space_size>;

/// The form that Hamilton's equations keep, in eV/c. The fields enter since the coordinates are mechanical.
PhaseMatrix symplectic_form(const Species& species, const LineCut& cut, const TransferMatrix::End& end) {
  const auto [electric, magnetic] = cut.fields();
  const Vec3 pull =
      species.charge / norm(beta_of(cut.reference().momentum)) * end.axes.vector_to_local(electric);
  PhaseMatrix form{};
  const auto pair = [&](std::size_t i, std::size_t j, double value) {
    form[i][j] = value;
    form[j][i] = -value;
  };
  for (std::size_t i = 0; i < phase_space_size; i += 2) {
    pair(i, i + 1, end.momentum);
  }
  pair(0, 2, -species.charge * constants::c * dot(magnetic, end.axes.z_axis));
  pair(0, 4, pull.x);
  pair(2, 4, pull.y);
  return form;
}

void judge_symplecticity(const PhaseMatrix& first, const PhaseMatrix& second, TransferMatrix& matrix) {
  constexpr double doubtful_defect = 1e-3;
  double defect = 0;
  for (std::size_t i = 0; i < phase_space_size; ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      double sum = 0;
      double size = matrix.from.momentum;
      for (std::size_t k = 0; k < phase_space_size; ++k) {
        for (std::size_t l = 0; l < phase_space_size; ++l) {
          const double term = matrix.rows[k][i] * second[k][l] * matrix.rows[l][j];
          sum += term;
          size = std::max(size, std::abs(term));
        }
      }
      defect = std::max(defect, std::abs(sum - first[i][j]) / size);
    }
  }
  if (defect > std::max(doubtful_defect, matrix.error)) {
    matrix.warnings.push_back(
        fmt::format("the matrix is symplectic only to {:.1e}, so a field on the way does not obey Maxwell's "
                    "equations, as "
                    "in a coarse map, or where a field ends without a fringe. A run has the same fields",
                    defect));
  }
}

void judge_resolution(const std::array<MatrixColumn, phase_space_size>& columns, TransferMatrix& matrix) {
  const auto worst_in = [&](double MatrixColumn::* doubt) {
    return static_cast<std::size_t>(std::ranges::max_element(columns, {}, doubt) - columns.begin());
  };
  const std::size_t uncertain = worst_in(&MatrixColumn::error);
  const std::size_t kinked = worst_in(&MatrixColumn::kink);
  const double error = columns[uncertain].error;
  matrix.error = std::max(error, columns[kinked].kink);
  const std::string cause = std::isinf(error)
                                ? "particles beside the reference do not arrive beside it"
                                : fmt::format("the column of {} is uncertain by {:.1e} of its size",
                                              phase_space_names[uncertain], matrix.error);
  const char* remedy =
      "The orbit may run along the side of a field, or the line may be very long or unstable. Take shorter "
      "parts of it to find where";
  if (error > useless_matrix_error) {
    throw RunError(fmt::format("the matrix is not resolved: {}\n  {}.", cause, remedy));
  }
  if (matrix.error > doubtful_matrix_error && columns[kinked].kink > 10 * error) {
    matrix.warnings.push_back(fmt::format(
        "the orbit runs along a kink in a field, as on the axis or a cell's side of a 2D or 3D map. The "
        "matrix "
        "is the mean of the two sides, from which each differs by up to {:.1e} of a column's size, in R{}{}",
        columns[kinked].kink, columns[kinked].row_of_kink + 1, kinked + 1));
  } else if (matrix.error > doubtful_matrix_error) {
    matrix.warnings.push_back(fmt::format("the matrix is poorly resolved: {}. {}", cause, remedy));
  }
}

}  // namespace

TransferMatrix transfer_matrix(const Simulation& simulation, const std::optional<OrbitPlace>& from,
                               const std::optional<OrbitPlace>& to) {
  const OrbitSpan span = find_span(simulation, from, to);
  std::vector<Region> regions = regions_of(simulation);
  std::erase_if(regions, [](const Region& region) { return region.placed == nullptr; });
  const Waypoint first = between_edges(simulation, regions, span.start, span.from.point);
  const Waypoint second = between_edges(simulation, regions, span.start, span.to.point);
  const LineCut first_cut(simulation, regions, first.particle, first.path == 0);
  const LineCut second_cut(simulation, regions, second.particle, second.path == 0);

  const PhaseMap map = [&](const std::vector<PhaseVector>& offsets,
                           double size) -> std::optional<std::vector<PhaseVector>> {
    std::vector<Particle> particles(offsets.size());
    std::ranges::transform(offsets, particles.begin(),
                           [&](const PhaseVector& offset) { return neighbour_at(first, offset); });
    if (!carry_to_cut(simulation, regions, &first_cut, second_cut, second.axes, margin_in_offsets * size,
                      particles)) {
      return std::nullopt;
    }
    std::vector<PhaseVector> images(offsets.size());
    std::ranges::transform(particles, images.begin(),
                           [&](const Particle& particle) { return offset_from(second, particle); });
    return images;
  };
  const auto columns = differentiate(map, std::max(rounding_at(first), rounding_at(second)));

  const Species& species = simulation.beam.species;
  TransferMatrix matrix{.path_length = std::max(0.0, second.path - first.path),
                        .from = matrix_end_at(species, span.from.label, first),
                        .to = matrix_end_at(species, span.to.label, second),
                        .warnings = span.warnings};
  for (std::size_t j = 0; j < phase_space_size; ++j) {
    for (std::size_t i = 0; i < phase_space_size; ++i) {
      matrix.rows[i][j] = columns[j].values[i];
    }
  }
  if (!simulation.companions.empty()) {
    matrix.warnings.push_back(
        fmt::format("the matrix is that of the first beam, '{}'", simulation.beam_name));
  }
  if (simulation.has_collective_effects()) {
    matrix.warnings.emplace_back(
        "the matrix is that of the elements alone, without the deck's space charge or any other collective "
        "effect");
  }
  warn_of_axial_field(species, first_cut, matrix.from, matrix.warnings);
  warn_of_axial_field(species, second_cut, matrix.to, matrix.warnings);
  judge_resolution(columns, matrix);
  judge_symplecticity(symplectic_form(species, first_cut, matrix.from),
                      symplectic_form(species, second_cut, matrix.to), matrix);
  return matrix;
}

}  // namespace hornbeam
