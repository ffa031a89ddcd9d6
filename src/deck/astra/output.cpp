#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "core/constants.hpp"
#include "deck/astra/translation.hpp"

namespace hornbeam::astra {
namespace {

void note_keys(const Keys& run, const std::vector<std::string_view>& keys, std::string_view text,
               Findings& findings) {
  std::vector<std::string_view> set;
  std::ranges::copy_if(keys, std::back_inserter(set), [&](std::string_view key) { return run.flag(key); });
  if (!set.empty()) {
    findings.add_notice(fmt::format("{}: {}", fmt::join(set, ", "), text));
  }
}

void note_what_differs(const Keys& run, Findings& findings) {
  note_keys(run,
            {"RefS", "TrackS", "LandFS", "CathodeS", "TcheckS", "C_EmitS", "C99_EmitS", "Tr_EmitS",
             "Sub_EmitS", "SigmaS", "LarmorS", "T_PhaseS", "Phase_Scan", "Lsub_cor"},
            "these files of ASTRA's are not written", findings);
  note_keys(run, {"Local_emit", "Lsub_rot", "Lsub_Larmor", "Lsub_coup"},
            "the emit files are written without this, so their emittances differ from ASTRA's", findings);
  note_keys(run, {"Binary"}, "particle files are written as text", findings);
  const double reach =
      run.number("Max_step", 1e5) * run.number("H_max", 1e-3) * 1e-9 * constants::speed_of_light;
  if (reach > 0 && reach < run.number("ZSTOP", default_stop) - run.number("ZSTART")) {
    findings.add_notice(fmt::format(
        "Max_step and H_max would end ASTRA's run within {:.3g} m, whereas this one goes on to ZSTOP",
        reach));
  }
}

/// The ends of as many equal intervals from ZSTART to ZSTOP as `key` says, with or without the start.
Node interval_ends(const Keys& run, std::string_view key, double otherwise, bool has_start) {
  const double count = std::trunc(run.number(key, otherwise));
  const double start = run.number("ZSTART");
  const double stop = run.number("ZSTOP", default_stop);
  if (!(start < stop)) {
    run.fail("ZSTART", "it is not before ZSTOP", "Give a smaller value.");
  }
  std::string from = with_unit(has_start ? start : start + (stop - start) / count, "m");
  if (constexpr std::size_t handy = 10; !has_start && from.size() > handy) {
    from = fmt::format("{}{} / {}", start != 0 ? with_unit(start, "m") + " + " : "",
                       with_unit(stop - start, "m"), count);
  }
  return make_map(run.where(key), {{"from", from},
                                   {"to", with_unit(stop, "m")},
                                   {"count", with_unit(std::max(count, 1.0) + (has_start ? 1 : 0), "")},
                                   {"along", "z"}});
}

std::vector<Node> screen_places(const Keys& run) {
  std::vector<Node> places;
  for (const int index : run.indices()) {
    // ASTRA's unused screens are at zero.
    if (const double z = run.number("Screen", 0, index); z != 0 && z <= run.number("ZSTOP", default_stop)) {
      places.push_back(make_map(run.where("Screen", index), {{"z", with_unit(z, "m")}}));
    }
  }
  return places;
}

void write_output(const Keys& run, const std::string& stem, Node& document) {
  const SourceLocation& where = run.where("ZSTOP");
  std::vector<Node> snapshots = screen_places(run);
  Node files = make_map(where, {{"name", stem}});
  if (run.number("RUN", 1) != 1) {
    files.set("run", run.quantity("RUN", ""));
  }
  const auto add_flag = [&](const char* key, bool value, bool is_default) {
    if (value != is_default) {
      files.set(key, Node::scalar(value ? "true" : "false", where));
    }
  };
  if (run.flag("EmitS")) {
    std::vector<Node> rows = snapshots;
    rows.insert(rows.begin(), interval_ends(run, "Zemit", 100, true));
    rows.front().erase("along");
    files.set("rows", make_list(where, std::move(rows)));
    add_flag("canonical", !run.flag("Lmagnetized"), true);
    add_flag("projected", run.flag("Lproject_emit"), false);
  }
  const bool has_particles = run.flag("PhaseS") || !snapshots.empty();
  add_flag("particles", has_particles, false);
  add_flag("high_res", has_particles && run.flag("High_res"), false);
  if (run.flag("PhaseS") && run.number("Zphase", 1) >= 2) {
    snapshots.push_back(interval_ends(run, "Zphase", 1, false));
  }
  Node output = make_map(where, {});
  if (!snapshots.empty()) {
    output.set("snapshots", make_list(where, std::move(snapshots)));
  }
  if (has_particles || run.flag("EmitS")) {
    output.set("astra", std::move(files));
    document.set("output", std::move(output));
  }
}

}  // namespace

void write_tracking_and_output(const Keys& run, const std::string& stem, Node& document, Findings& findings) {
  Node& tracking = document.set("tracking", make_map(run.where("ZSTOP"), {}));
  tracking.set("stop", make_map(run.where("ZSTOP"), {})).set("z", run.quantity("ZSTOP", "m", default_stop));
  findings.attempt([&] { write_output(run, stem, document); });
  note_what_differs(run, findings);
}

}  // namespace hornbeam::astra
