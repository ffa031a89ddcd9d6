#include "plot/analysis.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/particles/gdf_particles.hpp"
#include "io/results/analysis_table.hpp"
#include "plot/bunch_choice.hpp"

namespace hornbeam::plot {
namespace {

bool is_whole_result(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_directory(path, ignored) ||
         (is_gdf_file(path) && std::ranges::any_of(GdfReader(path).blocks(), &GdfBlock::is_group));
}

Analysis tabulate(const std::vector<Recording>& recordings, Spread spread, const AnalysisOptions& options,
                  AnalysisNotices notices) {
  AnalysisTable table(spread, options);
  for_each_bunch(recordings, options.train, notices,
                 [&](const Recording& recording, std::size_t number, const AlignedBunch& bunch) {
                   table.add(recording, number, bunch, notices);
                 });
  return {table.columns(), {notices.begin(), notices.end()}};
}

Analysis analyse_result(const AnalysisRequest& request) {
  if (request.species || request.charge) {
    throw InputError({request.source.string()}, "--species and --charge are for particle files",
                     "Leave them out.");
  }
  const Subject subject(request.source);
  AnalysisNotices notices;
  if (!subject.is_finished) {
    notices.insert(fmt::format("the run in {} did not finish", subject.name));
  }
  const bool takes_all = (request.at == "screens" || request.at == "snapshots") &&
                         std::ranges::count(subject.screen_names, *request.at) == 0;
  const auto choice = takes_all ? std::nullopt : choose_bunch({&subject, 1}, request.at);
  const Spread spread = (choice ? choice->is_screen : request.at == "screens") ? Spread::in_t : Spread::in_z;
  std::vector<Recording> recordings = subject.recordings(choice ? choice->rows[0] : nullptr);
  for (Recording& recording : recordings) {
    recording.is_wanted = recording.is_wanted || (takes_all && recording.spread == spread);
  }
  if (std::ranges::none_of(recordings, &Recording::is_wanted)) {
    throw InputError({subject.name},
                     fmt::format("the result has no {} with particles and their ids",
                                 request.at.value_or("screens or snapshots")),
                     "Name another result, or another place with --at.");
  }
  return tabulate(recordings, spread, request.options, notices);
}

Analysis analyse_particle_file(const AnalysisRequest& request) {
  ParticleFile file = read_particle_file(request.source, request.species, std::nullopt, single_rank());
  if (request.at) {
    throw InputError({"--at"}, "a particle file holds one bunch", "Leave this out, or name a run's folder.");
  }
  Bunch& bunch = file.bunch;
  if (bunch.size() == 0) {
    throw InputError({request.source.string()}, "the file has no particles", "Name another.");
  }
  AnalysisNotices notices(file.notices.begin(), file.notices.end());
  if (file.dead_count > 0) {
    notices.insert(fmt::format("left out {} particles that are marked as lost", file.dead_count));
  }
  if (request.charge) {
    share_out_charge(bunch.weight, std::abs(*request.charge), single_rank());
  } else if (!file.has_weights) {
    notices.emplace("the file gives no charge, and so no current; --charge gives it one");
  }
  const Spread spread = spread_of(bunch);
  if (spread == Spread::in_z && drift_to_one_time(bunch)) {
    notices.emplace("the particles differ in both z and t, and are drifted to their mean time");
  }
  const Recording recording{
      .spread = spread, .has_charge = request.charge || file.has_weights, .load = [&] { return bunch; }};
  Analysis analysis = tabulate({recording}, spread, request.options, notices);
  analysis.table.erase(analysis.table.begin(), analysis.table.begin() + AnalysisTable::place_columns);
  return analysis;
}

}  // namespace

Analysis analyse(const AnalysisRequest& request) {
  return is_whole_result(request.source) ? analyse_result(request) : analyse_particle_file(request);
}

}  // namespace hornbeam::plot
