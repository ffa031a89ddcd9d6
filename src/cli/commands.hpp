#pragma once

#include <CLI/CLI.hpp>

// Each adds a command with its options and its work, which throws InputError and RunError.
namespace hornbeam::cli {

void add_run_command(CLI::App& app);
void add_check_command(CLI::App& app);
void add_example_command(CLI::App& app);
void add_plot_command(CLI::App& app);
void add_analyse_command(CLI::App& app);
void add_scan_command(CLI::App& app);
void add_optimise_command(CLI::App& app);
void add_converge_command(CLI::App& app);
void add_compare_command(CLI::App& app);
void add_regress_command(CLI::App& app);
void add_convert_command(CLI::App& app);
void add_field_command(CLI::App& app);
void add_matrix_command(CLI::App& app);
void add_help_command(CLI::App& app);

}  // namespace hornbeam::cli
