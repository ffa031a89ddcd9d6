#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "deck/description.hpp"

// What a run's results depend on, so that it is never resumed with anything else.
namespace hornbeam {

/// YAML with the keys `data_files`, which has the size and checksum of each file that the deck names, and
/// `deck`. Throws InputError if the ranks differ in the deck, or in the size of a file.
std::string format_run_inputs(const Description& description);

/// Throws an InputError that lists the differences, if there are any. `earlier` is YAML with those keys, from
/// the file `source`. A data file counts by its content, so it may move.
void check_same_inputs(const std::string& earlier, const std::filesystem::path& source,
                       const std::string& present, std::string_view earlier_simd_target, Communicator& ranks);

}  // namespace hornbeam
