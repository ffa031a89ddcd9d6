#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/constants.hpp"
#include "deck/impact/translation.hpp"

namespace hornbeam::impact {
namespace {

/// The run ends with its last line, or at the position of a command -99 if that comes first.
double end_of_line(Translation& deck) {
  if (deck.lines.empty()) {
    throw InputError(deck.document.where, "the deck has no elements",
                     "Add a drift, such as 1.0 0 0 0 0.0 0.1 /");
  }
  const Line& last = deck.lines.back();
  const double asked = last.type == stop_type ? last.v(3) : last.end();
  if (!(asked > deck.start.z)) {
    last.fail(
        fmt::format("the run ends with this line, at {:.6g} m, which is not beyond the bunch's start", asked),
        "Put the element that ends last, or a command -99, at the end of the file.");
  }
  if (last.end() <= std::max(deck.start.z, 0.0) && last.end() < asked) {
    deck.notice(last.where, "the run goes on to V3, whereas IMPACT-T 3.0 would end it at once, at V1");
    return asked;
  }
  if (last.type < 0 && last.type != stop_type) {
    deck.notice(last.where, "as in IMPACT-T, the run ends at the V1 of this last line");
  } else if (last.end() < asked) {
    deck.notice(last.where, "as in IMPACT-T, the run ends at this line's V1, before its V3");
  }
  return std::min(last.end(), asked);
}

/// Ntstep ends the run at a known time, unless commands -4 change the step on the way.
void limit_steps(Translation& deck, Entries& stop) {
  const Header& header = deck.header;
  const double steps = header.positive("Ntstep");
  const double emitting = std::clamp(header["Nemission"], 0.0, steps);
  const double emission = emitting > 0 ? emitting * header["Temission"] / header["Nemission"] : 0;
  const double step = header.positive("Dt");
  std::vector<const Line*> changes = passed_commands(deck, -4, 3);
  std::erase_if(changes, [&](const Line* line) { return line->v(3) >= deck.end || !(line->v(4) > 0); });
  const double own = deck.has_cathode() ? 1 : deck.start.momentum / std::hypot(1.0, deck.start.momentum);
  if (changes.empty()) {
    // A time that even a slow bunch does not need is left out.
    const double duration = emission + (steps - emitting) * step;
    if (duration * std::min(0.02, own / 2) * constants::speed_of_light < deck.end - deck.start.z) {
      stop.emplace_back("time", with_unit(header["Tini"] + duration, "s"));
    }
    return;
  }
  const auto reach_at = [&](double beta) {
    double place = deck.start.z + beta * constants::speed_of_light * emission;
    double reach = place + beta * constants::speed_of_light * (steps - emitting) * step;
    for (double present = step; const Line* change : changes) {
      place = std::max(place, change->v(3));
      if (reach > place) {
        reach = place + (reach - place) * change->v(4) / std::exchange(present, change->v(4));
      }
    }
    return reach;
  };
  const double reach = reach_at(1);
  if (reach_at(own) < std::min(reach, deck.end)) {
    deck.notice(header.where("Ntstep"),
                fmt::format("at the bunch's starting speed, Ntstep would end IMPACT-T's run at {:.6g} m, "
                            "whereas this one goes on",
                            reach_at(own)));
  }
  if (reach < deck.end) {
    deck.end = reach;
    deck.notice(header.where("Ntstep"), fmt::format("the run ends at {:.6g} m, which is as far as light gets "
                                                    "in Ntstep steps; a slower bunch ends sooner in IMPACT-T",
                                                    reach));
  }
}

}  // namespace

void write_stop(Translation& deck) {
  deck.end = end_of_line(deck);
  Entries stop;
  limit_steps(deck, stop);
  stop.insert(stop.begin(), {deck.position_key(), with_unit(deck.end, "m")});
  const SourceLocation& where = deck.lines.back().where;
  deck.section("tracking", where).set("stop", make_map(where, stop));
}

}  // namespace hornbeam::impact
