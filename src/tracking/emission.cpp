#include "tracking/emission.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>

#include "tracking/push/beamline.hpp"
#include "tracking/state.hpp"

namespace hornbeam {
namespace {

constexpr double slices_at_cathode = 12;
/// A slice holds no more than all before it, down to this share of a full one. The head makes much of an
/// emittance.
constexpr double thinnest_at_cathode = 0.125;
constexpr double slices_in_flight = 4;

/// Fewer births than this say too little about a pulse's length to tell a gap from chance.
constexpr std::size_t smallest_pulse = 16;
constexpr std::size_t most_in_pulse = 8192;

void mark_pulse(std::span<const Birth> pulse, double slices, double thinnest, std::vector<double>& marks) {
  double total = 0;
  for (const Birth& birth : pulse) {
    total += birth.charge;
  }
  const double longest = (pulse.back().time - pulse.front().time) / slices;
  marks.push_back(pulse.front().time);
  double charge = 0;
  double before = 0;
  for (const Birth& birth : pulse) {
    if (birth.time == marks.back()) {
      continue;
    }
    charge += birth.charge;
    const double most = std::clamp(before, thinnest * total / slices, total / slices);
    if (charge > most || birth.time - marks.back() > longest || birth.time == pulse.back().time) {
      marks.push_back(birth.time);
      before += std::exchange(charge, 0);
    }
  }
}

/// The first of the ascending `births`, and at most `most` more, each with the charge since the one before
/// it.
std::vector<Birth> thin_out(const std::vector<Birth>& births, std::size_t most) {
  const std::size_t stride = 1 + births.size() / most;
  std::vector<Birth> kept;
  double charge = 0;
  for (std::size_t i = 0; i < births.size(); ++i) {
    charge += births[i].charge;
    if (i % stride == 0 || i + 1 == births.size()) {
      kept.push_back({births[i].time, std::exchange(charge, 0)});
    }
  }
  return kept;
}

}  // namespace

Emission::Emission(const Simulation& simulation) {
  if (!simulation.has_self_force()) {
    return;
  }
  for (std::size_t k = 0; k < simulation.beam_count(); ++k) {
    const Bunch& beam = simulation.beam_at(k);
    births_.reserve(births_.size() + beam.size());
    for (std::size_t i = 0; i < beam.size(); ++i) {
      births_.push_back({beam.time[i], beam.weight[i]});
    }
  }
  if (!simulation.ranks->is_alone()) {
    constexpr std::size_t most_from_a_rank = 2048;
    std::ranges::stable_sort(births_, {}, &Birth::time);
    births_ = simulation.ranks->concatenate(thin_out(births_, most_from_a_rank));
  }
  std::ranges::stable_sort(births_, {}, &Birth::time);
  const std::vector<Birth>& births = births_;
  const double slices =
      (simulation.cathode ? slices_at_cathode : slices_in_flight) * simulation.stepping.refinement();
  std::size_t first = 0;
  for (std::size_t next = 1; next <= births.size(); ++next) {
    const double latest = births[next - 1].time;
    if (next == births.size() ||
        (next - first >= smallest_pulse && births[next].time - latest > latest - births[first].time)) {
      mark_pulse(std::span(births).subspan(first, next - first), slices,
                 simulation.cathode ? thinnest_at_cathode : 1, marks_);
      pulse_starts_.push_back(births[first].time);
      first = next;
    }
  }
  // Of those at one time, which may be the whole beam, the last is enough. So are a few thousand times.
  const std::size_t stride = 1 + births_.size() / (most_in_pulse * pulse_starts_.size() + 1);
  std::vector<Birth> totals;
  double total = 0;
  for (std::size_t i = 0; i < births_.size(); ++i) {
    const double time = births_[i].time;
    total += births_[i].charge;
    if (!totals.empty() && totals.back().time == time) {
      totals.back().charge = total;
    } else if (i % stride == 0 || i + 1 == births_.size() || std::ranges::binary_search(marks_, time)) {
      totals.push_back({time, total});
    }
  }
  births_ = std::move(totals);
}

double Emission::next_mark(double time) const {
  const auto mark = std::ranges::upper_bound(marks_, time);
  return mark == marks_.end() ? unlimited : *mark;
}

double Emission::slices_between(double from, double to) const {
  return static_cast<double>(std::ranges::upper_bound(marks_, to) - std::ranges::upper_bound(marks_, from));
}

double Emission::share_appearing(double from, double to) const {
  const auto pulse = std::ranges::upper_bound(pulse_starts_, from);
  const double start = pulse == pulse_starts_.begin() ? from : *std::prev(pulse);
  const auto charge_before = [&](auto birth) {
    return birth == births_.begin() ? 0 : std::prev(birth)->charge;
  };
  const double by_end = charge_before(std::ranges::upper_bound(births_, to, {}, &Birth::time));
  const double appearing = by_end - charge_before(std::ranges::upper_bound(births_, from, {}, &Birth::time));
  return appearing > 0
             ? appearing /
                   (by_end - charge_before(std::ranges::lower_bound(births_, start, {}, &Birth::time)))
             : 0;
}

void for_each_birth(const Simulation& simulation, const Vec3Array& positions, std::span<const double> times,
                    std::size_t first, std::size_t last,
                    const std::function<void(std::size_t, double)>& visit) {
  constexpr double emitting_layer = 1e-6;  // m
  constexpr double lift = 1e-12;           // m, into a field that begins on the cathode
  if (!simulation.cathode || first == last) {
    return;
  }
  const std::vector<Region> regions = regions_of(simulation);
  Neighbourhood neighbourhood(regions);
  LatticeField field_sum;
  FieldPoints points;
  FieldSamples samples;
  std::array<std::size_t, batch_size> owners{};
  while (first < last) {
    for (points.count = 0; first < last && points.count < batch_size; ++first) {
      if (positions.z[first] - simulation.cathode->z < emitting_layer) {
        owners[points.count] = first;
        points.position.set(points.count, positions.get(first) + Vec3{0, 0, lift});
        points.time[points.count++] = times[first];
      }
    }
    if (points.count > 0) {
      field_sum.evaluate(neighbourhood.touching(box_around(points.position, points.count), 0), points,
                         samples);
    }
    for (std::size_t k = 0; k < points.count; ++k) {
      visit(owners[k], std::copysign(1.0, simulation.beam.species.charge) * samples.electric.z[k]);
    }
  }
}

std::optional<std::string> retarding_field_warning(const Simulation& simulation) {
  if (!simulation.cathode) {
    return std::nullopt;
  }
  // V/m: the tail of a distant element, or rounding at a zero crossing.
  constexpr double negligible_field = 1;
  const Bunch& beam = simulation.beam;
  std::size_t retarded = 0;
  double strongest = 0;
  double first = unlimited;
  double last = -unlimited;
  for_each_birth(simulation, beam.position, beam.time, 0, beam.size(), [&](std::size_t i, double field) {
    if (-field > negligible_field) {
      ++retarded;
      strongest = std::max(strongest, -field);
      first = std::min(first, beam.time[i]);
      last = std::max(last, beam.time[i]);
    }
  });
  Communicator& ranks = *simulation.ranks;
  retarded = ranks.sum(retarded);
  if (retarded == 0) {
    return std::nullopt;
  }
  const std::size_t count = ranks.sum(beam.size());
  strongest = ranks.max(strongest);
  first = ranks.min(first);
  last = ranks.max(last);
  return fmt::format(
      "{} of the {} particles are emitted into a retarding field of up to {:.3g} V/m, from t = {:.6g} s to "
      "{:.6g} s. Check the gun's sign and phase: a {} Ez accelerates this species",
      retarded, count, strongest, first, last, beam.species.charge < 0 ? "negative" : "positive");
}

}  // namespace hornbeam
