#include "tracking/emission.hpp"

#include <algorithm>
#include <cstddef>
#include <span>

namespace hornbeam {
namespace {

struct Birth {
  double time;
  double charge;
};

/// Fewer births than this say too little about a pulse's length to tell a gap from chance.
constexpr std::size_t smallest_pulse = 16;

void mark_pulse(std::span<const Birth> pulse, double slices, std::vector<double>& marks) {
  double total = 0;
  for (const Birth& birth : pulse) {
    total += birth.charge;
  }
  const double longest = (pulse.back().time - pulse.front().time) / slices;
  marks.push_back(pulse.front().time);
  double charge = 0;
  for (const Birth& birth : pulse) {
    if (birth.time == marks.back()) {
      continue;
    }
    charge += birth.charge;
    if (charge > total / slices || birth.time - marks.back() > longest || birth.time == pulse.back().time) {
      marks.push_back(birth.time);
      charge = 0;
    }
  }
}

}  // namespace

std::vector<double> emission_marks(const Bunch& beam, double slices) {
  std::vector<Birth> births(beam.size());
  for (std::size_t i = 0; i < births.size(); ++i) {
    births[i] = {beam.time[i], beam.weight[i]};
  }
  std::ranges::stable_sort(births, {}, &Birth::time);
  std::vector<double> marks;
  std::size_t first = 0;
  for (std::size_t next = 1; next <= births.size(); ++next) {
    const double latest = births[next - 1].time;
    if (next == births.size() ||
        (next - first >= smallest_pulse && births[next].time - latest > latest - births[first].time)) {
      mark_pulse(std::span(births).subspan(first, next - first), slices, marks);
      first = next;
    }
  }
  return marks;
}

}  // namespace hornbeam
