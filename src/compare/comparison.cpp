#include "compare/comparison.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

#include "compare/foreign/foreign_table.hpp"
#include "compare/foreign/reconcile.hpp"
#include "compare/history.hpp"
#include "compare/matching.hpp"
#include "compare/scale.hpp"
#include "core/kinematics.hpp"

namespace hornbeam {
namespace {

// Wide enough for labels printed with eight digits, and for the residue of a sum that should be zero.
constexpr Closeness close_times{1e-7, 1e-21};
constexpr Closeness close_positions{1e-6, 1e-9};

using Coordinates = std::array<double, measures.size() - row_value_count>;
using Uncertainties = std::array<Uncertainty, row_value_count>;

/// In the order of `measures`.
Coordinates coordinates_of(const Bunch& bunch, std::size_t i) {
  const Vec3 r = bunch.position.get(i);
  const Vec3 p = bunch.momentum.get(i) * bunch.species.rest_energy;
  const Vec3 spin = bunch.has_spin ? bunch.spin.get(i) : Vec3{};
  return {bunch.time[i], r.x,    r.y,   r.z,
          p.x,           p.y,    p.z,   kinetic_factor(bunch.momentum.get(i)) * bunch.species.rest_energy,
          spin.x,        spin.y, spin.z};
}

/// What a coordinate near zero is judged against: its rms over the bunch. A momentum gets at least a share of
/// the whole momentum, since a single particle has no spread.
Coordinates typical_sizes(const Bunch& bunch) {
  constexpr double least_angle = 1e-4;
  Coordinates sizes{};
  double momentum = 0;
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    std::ranges::transform(sizes, coordinates_of(bunch, i), sizes.begin(),
                           [](double sum, double x) { return sum + x * x; });
    momentum += norm(bunch.momentum.get(i)) * bunch.species.rest_energy;
  }
  const auto count = static_cast<double>(bunch.size());
  for (std::size_t k = 0; k < sizes.size(); ++k) {
    const bool is_momentum = measures.at(row_value_count + k).name.starts_with("particle_p");
    sizes.at(k) = std::max(std::sqrt(sizes.at(k) / count), is_momentum ? least_angle * momentum / count : 0);
  }
  return sizes;
}

/// Each value from the one that knows it better.
std::optional<InterpolatedRow> surer_of(std::optional<InterpolatedRow> first,
                                        const std::optional<InterpolatedRow>& second) {
  if (!first || !second) {
    return first ? first : second;
  }
  first->row.rounding.resize(row_value_count);
  for (std::size_t i = 0; i < row_value_count; ++i) {
    if (second->row.values.at(i) &&
        (!first->row.values.at(i) ||
         second->uncertainty.at(i).error + second->row.rounding_of(i) < first->uncertainty.at(i).error)) {
      first->row.values.at(i) = second->row.values.at(i);
      first->row.rounding[i] = second->row.rounding_of(i);
      first->uncertainty.at(i) = second->uncertainty.at(i);
    }
  }
  return first;
}

/// Adds one pair of results to a comparison.
class Comparer {
 public:
  Comparer(const Result& a, const Result& b, Comparison& comparison)
      : a_(a), b_(b), comparison_(comparison) {}

  void compare_series(bool is_screen) {
    Closeness closeness = is_screen ? close_positions : close_times;
    closeness.digits = std::min(a_.digits, b_.digits);
    RowMatches matches = is_screen ? match_rows(a_.screens, b_.screens, closeness)
                                   : match_rows(a_.snapshots, b_.snapshots, closeness);
    for (const auto& [a, b] : matches.pairs) {
      compare_rows(*a, *b, {is_screen, b->label}, {});
    }
    if (!is_screen) {
      interpolate_snapshots(matches);
    }
    omit_rows(matches.only_a, is_screen, false);
    omit_rows(matches.only_b, is_screen, true);
  }

  void note_omissions() {
    for (const bool is_b : {false, true}) {
      const Result& own = is_b ? b_ : a_;
      const Result& other = is_b ? a_ : b_;
      std::vector<std::string> names = own.unknown_columns;
      std::vector<std::string> of_particles;
      auto unpaired = unpaired_.at(is_b ? 1 : 0).measures;
      if (!own.foreign) {
        note_newer_statistics(unpaired, own, other.foreign != nullptr);
      }
      for (std::size_t i = 0; i < row_value_count; ++i) {
        if (unpaired.at(i) && !comparison_.tolerances[i].is_ignored && (own.foreign || !is_foreign(i))) {
          const bool is_partial = comparison_.differences.at(i).compared > 0 && own.foreign;
          (is_foreign(i) && !other.foreign && !own.foreign->has_fixed_columns ? of_particles : names)
              .push_back(fmt::format("{}{}", measures.at(i).name, is_partial ? " (in part)" : ""));
        }
      }
      if (!of_particles.empty()) {
        comparison_.omissions.push_back(
            {fmt::format("{} has no particles at the rows of {}, to compute {} from", other.name, own.name,
                         fmt::join(of_particles, ", ")),
             is_b});
      }
      if (!names.empty()) {
        omit(is_b, fmt::format("the columns {}", fmt::join(names, ", ")));
      }
      if (const std::size_t count = unpaired_.at(is_b ? 1 : 0).particles; count > 0) {
        omit(is_b, fmt::format("{} particles, over all rows, whose ids the other lacks", count));
      }
    }
  }

 private:
  struct Unpaired {
    std::array<bool, row_value_count> measures{};
    std::size_t particles = 0;
  };

  /// Takes whole groups out of `unpaired`. The other side is then an older result or another program's, which
  /// is no fault. Its table `may_hold_part` of a group.
  void note_newer_statistics(std::span<bool> unpaired, const Result& result, bool may_hold_part) {
    std::vector<std::string_view> descriptions;
    for (const StatisticGroup& group : further_statistic_groups) {
      const auto members = unpaired.subspan(group.begin, group.end - group.begin);
      if (may_hold_part ? std::ranges::any_of(members, std::identity())
                        : std::ranges::all_of(members, std::identity())) {
        descriptions.push_back(group.description);
        std::ranges::fill(members, false);
      }
    }
    if (!descriptions.empty()) {  // the first description covers the later groups too
      comparison_.omissions.push_back({fmt::format("only in {}: {}", result.name, descriptions.front())});
    }
  }

  /// Looks for one side's leftover times in the other's history: a run's steps, or else the longer table.
  void interpolate_snapshots(RowMatches& matches) {
    const bool in_a = !a_.steps.empty() || (b_.steps.empty() && a_.snapshots.size() >= b_.snapshots.size());
    const Result& source = in_a ? a_ : b_;
    // Against another program's tables, a run's steps are those of its line.
    const bool is_dense = source.foreign || (source.is_run && (in_a ? b_ : a_).foreign);
    const History history(source.steps.empty() ? source.snapshots : source.steps, is_dense);
    const History printed(source.printed_rows, is_dense);
    std::vector<const ResultRow*> outside;
    for (const ResultRow* row : in_a ? matches.only_b : matches.only_a) {
      if (const auto between = surer_of(history.at(row->label), printed.at(row->label))) {
        compare_rows(in_a ? between->row : *row, in_a ? *row : between->row, {false, row->label},
                     between->uncertainty);
        ++comparison_.interpolated;
      } else {
        outside.push_back(row);
      }
    }
    (in_a ? matches.only_b : matches.only_a) = std::move(outside);
  }

  void compare_rows(const ResultRow& a, const ResultRow& b, const Place& place,
                    const Uncertainties& uncertainties) {
    if (a.is_empty() && b.is_empty()) {
      return;
    }
    ++(place.is_screen ? comparison_.screens : comparison_.snapshots);
    // An empty bunch has no moments; its count tells the difference.
    const bool has_moments = !((a.is_empty() || b.is_empty()) && a.value("n_alive") && b.value("n_alive"));
    for (std::size_t i = 0; i < row_value_count; ++i) {
      const auto& value_a = a.values.at(i);
      const auto& value_b = b.values.at(i);
      if (value_a.has_value() != value_b.has_value()) {
        const bool is_label = !place.is_screen && measures.at(i).name == "mean_t";
        unpaired_.at(value_b ? 1 : 0).measures.at(i) = !is_label;
      } else if (value_a && (has_moments || measures.at(i).kind == MeasureKind::total)) {
        if (const auto scale = comparison_scale(i, a, b)) {
          record(i, {*value_a, *value_b, *scale, place}, uncertainties.at(i),
                 a.rounding_of(i) + b.rounding_of(i));
        }
      }
    }
    if (has_moments && a.load_particles && b.load_particles && wants_particles()) {
      compare_particles(a.load_particles(), b.load_particles(), place);
    }
  }

  [[nodiscard]] bool wants_particles() const {
    for (std::size_t i = row_value_count; i < measures.size(); ++i) {
      if (!comparison_.tolerances[i].is_ignored) {
        return true;
      }
    }
    return false;
  }

  void compare_particles(const Bunch& a, const Bunch& b, Place place) {
    const Coordinates sizes = typical_sizes(b);
    const auto pairs = match_particles(a, b);
    const std::size_t shared =
        a.has_spin && b.has_spin ? sizes.size() : *find_measure("particle_spin_x") - row_value_count;
    for (const auto& [i, j] : pairs) {
      const Coordinates of_a = coordinates_of(a, i);
      const Coordinates of_b = coordinates_of(b, j);
      place.particle = b.id[j];
      for (std::size_t k = 0; k < shared; ++k) {
        record(row_value_count + k,
               {of_a.at(k), of_b.at(k), std::max(std::abs(of_b.at(k)), sizes.at(k)), place}, {});
      }
    }
    unpaired_[0].particles += a.size() - pairs.size();
    unpaired_[1].particles += b.size() - pairs.size();
  }

  void record(std::size_t measure, Difference::Sample sample, const Uncertainty& uncertainty,
              double rounding = 0) {
    Difference& difference = comparison_.differences.at(measure);
    const double gap = std::abs(sample.a - sample.b);
    const double allowed = comparison_.tolerances.allowed(measure, sample.scale) + rounding;
    const bool is_number = std::isfinite(gap) && std::isfinite(allowed);
    if (is_number && gap > allowed && gap <= allowed + uncertainty.bound(allowed)) {
      ++difference.undecided;
      return;
    }
    ++difference.compared;
    difference.failed += is_number && gap <= allowed ? 0 : 1;
    sample.excess = !is_number ? HUGE_VAL : gap == 0 ? 0 : gap / allowed;
    if (sample.excess > difference.worst.excess) {
      difference.worst = sample;
    }
  }

  void omit_rows(const std::vector<const ResultRow*>& rows, bool is_screen, bool is_b) {
    constexpr std::size_t most_listed = 4;
    std::vector<std::string> places;
    for (std::size_t i = 0; i < std::min(rows.size(), most_listed); ++i) {
      const bool skips = i + 1 == most_listed && rows.size() > most_listed;
      places.push_back((skips ? "... " : "") +
                       describe_place({is_screen, (skips ? rows.back() : rows[i])->label}));
    }
    if (!rows.empty()) {
      omit(is_b, fmt::format("{} {}{} ({})", rows.size(), is_screen ? "screen" : "snapshot",
                             rows.size() == 1 ? "" : "s", fmt::join(places, ", ")));
    }
  }

  void omit(bool is_b, const std::string& what) {
    comparison_.omissions.push_back({fmt::format("only in {}: {}", (is_b ? b_ : a_).name, what), is_b});
  }

  const Result& a_;
  const Result& b_;
  Comparison& comparison_;
  std::array<Unpaired, 2> unpaired_{};  // of A and of B
};

}  // namespace

void Comparison::add(Result a, Result b) {
  reconcile(a, b);
  Comparer comparer(a, b, *this);
  comparer.compare_series(false);
  comparer.compare_series(true);
  comparer.note_omissions();
  for (const Result* result : {&a, &b}) {
    if (!result->is_finished) {
      unfinished_runs.push_back(result->name);
    }
    const bool is_b = result == &b;
    notes.insert(notes.end(), result->notes.begin(), result->notes.end());
    for (const std::string& gap : result->gaps) {
      omissions.push_back({gap, is_b});
    }
    const std::vector<Result>& others = (is_b ? a : b).companions;
    for (const Result& own : result->companions) {
      if (const auto other = std::ranges::find(others, own.beam, &Result::beam); other == others.end()) {
        omissions.push_back({fmt::format("only in {}: the beam {}", result->name, own.beam), is_b});
      } else if (is_b) {
        add(*other, own);
      }
    }
  }
}

std::optional<std::string> Comparison::failure(bool strict) const {
  std::vector<std::string_view> differing;
  std::size_t compared = 0;
  std::size_t undecided = 0;
  for (std::size_t i = 0; i < measures.size(); ++i) {
    if (!tolerances[i].is_ignored) {
      compared += differences.at(i).compared;
      undecided += differences.at(i).undecided;
      if (differences.at(i).failed > 0) {
        differing.push_back(measures.at(i).name);
      }
    }
  }
  if (!differing.empty()) {
    return fmt::format("beyond the tolerance in {}", fmt::join(differing, ", "));
  }
  if (!unfinished_runs.empty()) {
    return fmt::format("the run {} did not finish", unfinished_runs.front());
  }
  if (compared == 0) {
    return "nothing could be compared";
  }
  if (strict && (undecided > 0 || std::ranges::any_of(omissions, &Omission::is_in_reference))) {
    return "part of the reference could not be compared";
  }
  return std::nullopt;
}

}  // namespace hornbeam
