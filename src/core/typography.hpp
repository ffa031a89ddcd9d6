#pragma once

#include <charconv>
#include <cstddef>
#include <string>
#include <string_view>

// Numbers and blanks as word processors, web pages and Fortran write them. All text is UTF-8.
namespace hornbeam {

/// The bytes of the no-break, thin, wide or invisible blank that starts `text`; 0 if there is none.
std::size_t typeset_blank_length(std::string_view text);

/// Turns typeset blanks, minus and product signs, raised digits and full-width forms into ASCII. A blank that
/// may group thousands stays, so that one number is never taken for two.
std::string plain_typography(std::string_view text);

/// std::from_chars, which also takes Fortran's 1.5D-03.
std::from_chars_result read_leading_number(std::string_view text, double& value);

}  // namespace hornbeam
