#include <fmt/format.h>
#include <omp.h>

#include <utility>

#include "core/require.hpp"
#include "core/units.hpp"
#include "run/recording_run.hpp"
#include "run/run_inputs.hpp"
#include "run/shared_run.hpp"
#include "space_charge/kernels/simd_target.hpp"

namespace hornbeam {
namespace {

void check_run_options(const RunOptions& options) {
  require(!options.resume || !options.overwrite, "a run cannot both resume and overwrite",
          "Give --resume or --overwrite.");
  require(options.checkpoint_interval >= 0,
          fmt::format("the checkpoint interval of {} s is out of range", options.checkpoint_interval),
          "Give a time of zero or more.");
}

std::filesystem::path choose_folder(const std::filesystem::path& deck, const RunOptions& options) {
  if (!options.folder.empty()) {
    return options.folder;
  }
  const std::filesystem::path base = "results" / deck.stem();
  return options.overwrite ? base : options.resume ? latest_folder(base) : create_fresh_folder(base);
}

void check_processors_agree(Communicator& ranks) {
  const std::string target(space_charge::simd_target_name());
  require(ranks.first_text(target) == target,
          fmt::format("the ranks run on unlike processors: rank {} has {}", ranks.rank(), target),
          "Ask for machines of one kind.");
}

std::string describe_start(const std::filesystem::path& deck, const Simulation& simulation) {
  Communicator& ranks = *simulation.ranks;
  const int threads = omp_get_max_threads();
  std::string beams;
  for (std::size_t k = 0; k < simulation.beam_count(); ++k) {
    const Bunch& beam = simulation.beam_at(k);
    beams += fmt::format("{}{} {}", k > 0 ? " and " : "", ranks.sum(beam.size()), beam.species.name);
  }
  return fmt::format("Running {}: {} macroparticles, {}{} thread{}, {}", deck.string(), beams,
                     ranks.is_alone() ? "" : fmt::format("{} ranks of ", ranks.size()), threads,
                     threads == 1 ? "" : "s", space_charge::simd_target_name());
}

std::string describe_resumption(const std::optional<Checkpoint>& checkpoint) {
  return checkpoint ? fmt::format("Resuming after step {}, at t = {}", checkpoint->state.summary.steps,
                                  format_quantity(checkpoint->state.time, dimension::time))
                    : "There is no checkpoint yet, so the run starts from the beginning";
}

}  // namespace

std::filesystem::path run_deck(const std::filesystem::path& deck, const RunOptions& options) {
  return run_deck(deck, options, single_rank());
}

std::filesystem::path run_deck(const std::filesystem::path& deck, const RunOptions& options,
                               Communicator& ranks) {
  const WallClock clock;
  const auto say = [&](const std::string& message) { tell(options, ranks, message); };
  check_run_options(options);
  Description description = read_description(deck, options.overrides, ranks);
  check_processors_agree(ranks);
  const std::string inputs = format_run_inputs(description);
  std::optional<RunFolder> held;  // by the first rank, which alone changes it
  if (ranks.is_first()) {
    held.emplace(choose_folder(deck, options));
  }
  const RunLayout folder(ranks.first_text(held ? held->path().string() : ""));

  const auto earlier = options.resume ? read_run_record(folder.record_file()) : std::nullopt;
  if (ranks.any(earlier.has_value()) && !earlier) {
    throw InputError({folder.path().string()}, fmt::format("rank {} cannot read the run", ranks.rank()),
                     "Put the folder on a file system that all machines share.");
  }
  std::optional<Checkpoint> checkpoint;
  if (earlier) {
    check_same_inputs(earlier->text, folder.record_file(), inputs, earlier->simd_target, ranks);
    if (earlier->is_finished) {
      if (held) {
        held->retire_checkpoints();
      }
      say("The run has already finished. Results are in " + folder.path().string());
      return folder.path();
    }
    checkpoint = load_checkpoint(folder, inputs, description.simulation);
  }
  RunSoFar so_far = checkpoint ? std::move(checkpoint->run) : RunSoFar();
  so_far.inputs = inputs;
  ranks.agree();  // before anything is removed
  if (held && earlier) {
    held->rewind(outputs_of(description), earlier->outputs, so_far.snapshot_count);
  } else if (held) {
    held->clear(outputs_of(description), options.overwrite);
  }

  for (const auto* notices : {&description.notices, &so_far.notices}) {
    for (const std::string& notice : *notices) {
      say("Notice: " + notice);
    }
  }
  say(describe_start(deck, description.simulation));
  if (options.resume) {
    say(describe_resumption(checkpoint));
  }
  RecordingRun run(description, folder, options, clock, std::move(so_far));
  run.run(checkpoint ? std::optional(std::move(checkpoint->state)) : std::nullopt);
  if (held) {
    held->retire_checkpoints();
  }
  return folder.path();
}

}  // namespace hornbeam
