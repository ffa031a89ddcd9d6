#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "deck/gpt/statements.hpp"
#include "deck/gpt/translation.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::gpt {
namespace {

struct WakePart {
  const char* key;
  std::string_view option;  ///< that gives its factor
  std::string column{};
  double factor = 1;
};

using WakeParts = std::array<WakePart, 3>;

void read_wake_options(Call& call, WakeParts& parts) {
  constexpr std::array<std::string_view, 3> of_slices{"meshnfac", "meshnpow", "meshadapt"};
  while (call.remaining() > 0) {
    const std::string option = call.text();
    auto* part =
        std::ranges::find(parts, to_lower(option), [](const WakePart& one) { return to_lower(one.option); });
    if (part != parts.end()) {
      part->factor = call.number();
    } else if (std::ranges::count(of_slices, to_lower(option)) > 0) {
      call.number();
    } else {
      call.report_option(option,
                         "Leave it out: all particles are sources, wherever they are. FieldFactorWx, "
                         "FieldFactorWy and FieldFactorWz scale the wake.");
    }
  }
}

/// One wake for each factor.
std::vector<Node> wakes_of(const WakeParts& parts, const std::string& file, const std::string& distance,
                           const SourceLocation& where) {
  std::vector<Node> wakes;
  std::vector<double> factors;
  for (const WakePart& part : parts) {
    if (part.column.empty() || part.factor == 0) {
      continue;
    }
    const auto index = static_cast<std::size_t>(std::ranges::find(factors, part.factor) - factors.begin());
    if (index == factors.size()) {
      factors.push_back(part.factor);
      Node& wake = wakes.emplace_back(make_map(where, {{"file", file}}));
      wake.set("columns", make_map(where, {{"s", distance}}));
      if (part.factor != 1) {
        wake.set("scale", Node::scalar(plain(part.factor), where));
      }
    }
    wakes[index].find("columns")->set(part.key, Node::scalar(part.column, where));
  }
  return wakes;
}

}  // namespace

/// GPT's soft ends have the integral of hard ones, and those of abutting elements add up to one.
void add_wakefield(Call& call, Translation& deck) {
  const Location location = deck.systems.read_location(call);
  const double length = call.non_negative("the length");
  call.non_negative("b1");
  const std::string file = call.file().string();
  const std::string distance = call.text();
  WakeParts parts{
      {{"dipole_x", "FieldFactorWx"}, {"dipole_y", "FieldFactorWy"}, {"longitudinal", "FieldFactorWz"}}};
  for (WakePart& part : parts) {
    part.column = call.text();
  }
  read_wake_options(call, parts);
  const std::vector<Node> wakes = wakes_of(parts, file, distance, call.where());
  if (length == 0 || wakes.empty()) {
    return;
  }
  deck.lattice.add_wake(call, location, length,
                        wakes.size() == 1 ? wakes.front() : make_list(call.where(), wakes));
  deck.has_wakes = true;
  call.notice_once(
      "a positive Wz is taken to remove energy, and a positive Wx or Wy to push towards the source's offset. "
      "The wake acts evenly over L, without soft ends");
}

}  // namespace hornbeam::gpt
