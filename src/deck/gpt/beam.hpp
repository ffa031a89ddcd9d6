#pragma once

#include <string>
#include <vector>

#include "deck/section.hpp"
#include "hornbeam/beam/bunch.hpp"

namespace hornbeam::gpt {

/// Makes the beam of a deck's `beam.gpt`, a list of GPT's particle statements. Throws InputError.
Bunch read_beam_statements(const Value& value, std::vector<std::string>& notices);

}  // namespace hornbeam::gpt
