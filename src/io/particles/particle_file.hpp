#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "beam/columns.hpp"
#include "core/frame.hpp"
#include "core/parallel/communicator.hpp"
#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

/// Where on a run's line the particles of a file were recorded.
struct BunchPlace {
  Frame frame{};      ///< of their coordinates, in the laboratory
  std::string leg{};  ///< the one to start them on; empty if that is not known
};

struct ParticleFile {
  Bunch bunch;                 ///< this rank's share
  bool has_weights = false;    ///< if not, the weights are only ratios
  std::size_t dead_count = 0;  ///< particles that the file marks as lost, which are left out
  std::optional<BunchPlace> place{};
  std::optional<ParticleRow> reference{};  ///< the first line of an ASTRA file, be it one of the bunch or not
  std::vector<std::string> notices{};      ///< on how the file was understood
};

/// One bunch among those of a GDF result or an openPMD series.
struct GroupChoice {
  std::string name;       ///< "time", "position" or "iteration"; empty if only the species is chosen
  double value = 0;       ///< s, m or a number
  std::string species{};  ///< the name of an openPMD species group, or empty

  /// Whether a file's value is the chosen one, to the six digits that a user would type.
  [[nodiscard]] bool accepts(double found) const;
};

/// The program for which a file was meant, where its content does not tell.
enum class ParticleConvention {
  none,
  astra,   ///< if it is an ASTRA file, the particles in flight start together even if they share one z
  impact,  ///< it is IMPACT-T's, whose columns have another order
};

/// Counts the particles from 1 if they have no ids. Throws InputError if two have the same.
void settle_ids(Bunch& bunch, const SourceLocation& where, Communicator& ranks);

/// Scales the weights of all ranks to this total, or makes them equal if all are zero.
void share_out_charge(std::vector<double>& weights, double charge, Communicator& ranks);

/// Reads any particle format that Hornbeam knows, told apart by content. `species` is the one that the
/// user named: a file that names another is an error, and electrons are assumed if neither names one.
/// Throws InputError.
ParticleFile read_particle_file(const std::filesystem::path& path, const std::optional<Species>& species,
                                const std::optional<GroupChoice>& group, Communicator& ranks,
                                ParticleConvention convention = ParticleConvention::none);

/// The same, but weights of both signs, which are otherwise an error, are kept with their signs.
ParticleFile read_signed_particle_file(const std::filesystem::path& path,
                                       const std::optional<Species>& species,
                                       const std::optional<GroupChoice>& group, Communicator& ranks,
                                       ParticleConvention convention = ParticleConvention::none);

}  // namespace hornbeam
