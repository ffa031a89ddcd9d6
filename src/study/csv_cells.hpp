#pragma once

#include <string>
#include <string_view>

namespace hornbeam::study {

/// Text on one line, quoted unless it is a plain word, and with an apostrophe before it if a spreadsheet
/// would take it for a formula.
std::string text_cell(std::string_view text);

/// Reads back to the same bits. Empty if it is not a number.
std::string number_cell(double number);

}  // namespace hornbeam::study
