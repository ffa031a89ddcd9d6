#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "deck/places.hpp"
#include "io/results/csv.hpp"

namespace hornbeam::cli {
namespace {

struct MatrixArguments {
  DeckArguments deck;
  PlaceName from{.option = "--from"};
  PlaceName to{.option = "--to"};
  std::optional<std::string> output;
};

constexpr std::array matrix_headings{"x", "xp", "y", "yp", "z", "delta"};

constexpr const char* matrix_conventions =
    "Units are m and rad. x and y are normal to the reference orbit, and follow it without a twist;\n"
    "x' and y' are slopes. z = -v (t - t_ref) is positive at the head, and delta = (p - p_ref) / p_ref.\n"
    "So R56 is L / gamma^2 in a drift, and positive in a chicane.\n";

/// Without the minus sign of what is rounded to zero.
std::string fixed_text(double value, int decimals) {
  return fmt::format("{:.{}f}", std::abs(value) < 0.5 * std::pow(10.0, -decimals) ? 0 : value, decimals);
}

std::string matrix_end_text(const char* word, const TransferMatrix::End& end) {
  const auto vector_text = [](const Vec3& v) {
    return fmt::format("({}, {}, {})", fixed_text(v.x, 6), fixed_text(v.y, 6), fixed_text(v.z, 6));
  };
  return fmt::format(
      "{} {}\n  kinetic energy {:.9g} MeV, momentum {:.9g} MeV/c, time {:.9g} ns\n"
      "  position {} m\n  x axis {}, direction {}\n",
      word, end.label, end.kinetic_energy / 1e6, end.momentum / 1e6, end.time * 1e9,
      vector_text(end.axes.origin), vector_text(end.axes.x_axis), vector_text(end.axes.z_axis));
}

std::string matrix_text(const TransferMatrix& matrix) {
  std::string text = matrix_end_text("From", matrix.from) + matrix_end_text("To", matrix.to) +
                     fmt::format("Path length: {:.9g} m\n\n{:5}", matrix.path_length, "");
  for (const std::string_view name : phase_space_names) {
    text += fmt::format(" {:>14}", name);
  }
  for (std::size_t i = 0; i < phase_space_size; ++i) {
    text += fmt::format("\n{:5}", phase_space_names[i]);
    for (const double value : matrix.rows[i]) {
      text += fmt::format(" {:>14}", fixed_text(value, 8));
    }
  }
  return text + fmt::format("\n\nEstimated error: {:.0e} of a column's largest element, or of 1.\n{}",
                            matrix.error, matrix_conventions);
}

void write_matrix(const std::string& path, const TransferMatrix& matrix) {
  std::vector<NamedColumn> columns;
  for (std::size_t j = 0; j < phase_space_size; ++j) {
    columns.push_back({matrix_headings[j], {}});
    for (const PhaseVector& row : matrix.rows) {
      columns[j].values.push_back(row[j]);
    }
  }
  write_columns(path, columns, ',');
}

/// Only an earlier matrix may be replaced.
void check_matrix_file(const std::string& path, const std::string& deck) {
  check_output_file(path, deck);
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored) || std::filesystem::is_empty(path, ignored)) {
    return;
  }
  const std::string header = fmt::format("{}\n", fmt::join(matrix_headings, ","));
  std::string start(header.size(), ' ');
  std::ifstream file(path);
  file.read(start.data(), std::ssize(start));
  if (start != header ||
      std::count(std::istreambuf_iterator<char>(file), {}, '\n') != std::ssize(matrix_headings)) {
    throw InputError({path}, "the file exists, and is not an earlier matrix", "Name another, or remove it.");
  }
}

void matrix_command(const MatrixArguments& arguments) {
  const Description description =
      read_description(arguments.deck.deck, arguments.deck.overrides, single_rank());
  if (arguments.output) {
    check_matrix_file(*arguments.output, arguments.deck.deck);
  }
  print_notices(description.notices);
  const TransferMatrix matrix = matrix_between(description, arguments.from, arguments.to);
  for (const std::string& warning : matrix.warnings) {
    fmt::print(stderr, "Warning: {}\n", warning);
  }
  if (arguments.output) {
    write_matrix(*arguments.output, matrix);
  }
  fmt::print("{}", matrix_text(matrix));
}

}  // namespace

void add_matrix_command(CLI::App& app) {
  const auto kept = std::make_shared<MatrixArguments>();
  CLI::App& command = *app.add_subcommand("matrix", "Print the transfer matrix between two places");
  add_deck_options(command, kept->deck);
  add_value(command, "--from", kept->from.text, "WHERE",
            "A screen, an element's entrance, or a position such as 1.5m (default: the beam's start)");
  add_value(command, "--to", kept->to.text, "WHERE",
            "A screen, an element's exit, or a position (default: the last screen, or the stop)");
  add_value(command, "-o,--output", kept->output, "FILE", "Also write the matrix as CSV");
  command.footer(matrix_conventions);
  command.callback([kept] { matrix_command(*kept); });
}

}  // namespace hornbeam::cli
