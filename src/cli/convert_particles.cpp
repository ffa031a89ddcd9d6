#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "cli/convert.hpp"
#include "cli/options.hpp"
#include "core/expression.hpp"
#include "deck/description.hpp"
#include "deck/front_end.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/maps/field_mesh.hpp"
#include "io/particles/astra_particles.hpp"
#include "io/particles/gdf_particles.hpp"
#include "io/particles/gpt_text_particles.hpp"
#include "io/particles/openpmd.hpp"
#include "io/particles/openpmd1_writer.hpp"
#include "io/particles/text_particles.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::cli {
namespace {

/// Without a column that only particles have, Bx, By and Bz are taken for a magnetic field. G may be a
/// gradient.
bool holds_gdf_particles(const std::string& path) {
  const GdfReader reader(path);
  const auto has = [&](std::string_view name) {
    return std::ranges::any_of(reader.blocks(), [&](const GdfBlock& block) {
      return block.is_column() && to_lower(block.name) == name;
    });
  };
  return std::ranges::any_of(reader.blocks(), &GdfBlock::is_group) ||
         (has("x") && (has("gbx") || has("nmacro") || (has("bx") && (has("g") || has("id")))));
}

std::optional<GroupChoice> chosen_group(const ConvertArguments& arguments) {
  const std::string species = arguments.group.value_or("");
  if (arguments.time) {
    return GroupChoice{"time", parse_quantity(*arguments.time, dimension::time, "--time"), species};
  }
  if (arguments.position) {
    return GroupChoice{"position", parse_quantity(*arguments.position, dimension::length, "--position"),
                       species};
  }
  if (arguments.iteration) {
    return GroupChoice{"iteration", parse_quantity(*arguments.iteration, dimension::none, "--iteration"),
                       species};
  }
  return arguments.group ? std::optional(GroupChoice{"", 0, species}) : std::nullopt;
}

/// Weights that nobody gave become zero, which text and GDF read back as none.
void settle_weights(ParticleFile& file, const ConvertArguments& arguments, DataFormat format) {
  std::vector<double>& weights = file.bunch.weight;
  if (arguments.charge) {
    share_out_charge(weights, std::abs(parse_quantity(*arguments.charge, dimension::charge, "--charge")),
                     single_rank());
  } else if (!file.has_weights) {
    if (format == DataFormat::openpmd) {
      throw InputError({arguments.input}, "the file gives no charge, and openPMD needs one",
                       "Give the bunch's charge with --charge.");
    }
    fmt::print(stderr, "Notice: the particles are written without a charge; --charge gives them one\n");
    std::ranges::fill(weights, 0);
  }
}

ParticleFile beam_of_deck(const ConvertArguments& arguments) {
  if (arguments.species || chosen_group(arguments)) {
    throw InputError({arguments.input}, "the options given are for data files", "Change a deck with --set.");
  }
  Description description = read_description(arguments.input, arguments.overrides, single_rank());
  return {std::move(description.simulation.beam), true};
}

}  // namespace

bool is_astra_input(const std::string& path) {
  return std::filesystem::is_regular_file(path) && !hdf5::is_hdf5_file(path) && !is_gdf_file(path) &&
         front_end_in(path) != nullptr && front_end_in(path)->name == "ASTRA";
}

bool is_particle_conversion(const ConvertArguments& arguments, DataFormat format) {
  const std::string& input = arguments.input;
  if (is_astra_input(input)) {
    return true;
  }
  if (hdf5::is_hdf5_file(input)) {
    return !is_field_mesh(input);
  }
  if (arguments.has_particle_options() || arguments.has_map_options()) {
    return arguments.has_particle_options();
  }
  if (is_gdf_file(input)) {
    return holds_gdf_particles(input);
  }
  if (format == DataFormat::openpmd &&
      !std::filesystem::is_regular_file(input)) {  // a pipe can be read only once
    return true;
  }
  const LeadingRows start(input);
  return is_astra_particle_file(start) || is_gpt_text_particle_file(start) ||
         (!has_own_layout(input, false) && is_particle_table(read_text_table(input, single_rank())));
}

std::string convert_particles(const ConvertArguments& arguments, DataFormat format) {
  if (arguments.has_map_options()) {
    throw InputError({arguments.input}, "--columns, --unit and --frequency are for maps, not for particles",
                     "Name the columns and their units in a header.");
  }
  ParticleFile file = is_astra_input(arguments.input)
                          ? beam_of_deck(arguments)
                          : read_particle_file(arguments.input, chosen_species(arguments.species),
                                               chosen_group(arguments), single_rank());
  if (file.dead_count > 0) {
    fmt::print(stderr, "Notice: left out {} particles that are marked as lost\n", file.dead_count);
  }
  if (format != DataFormat::openpmd && file.place && !file.place->frame.is_parent()) {
    file.notices.emplace_back(
        "the coordinates stay in the axes of their screen or frame, which this format cannot state; a deck "
        "that starts from it needs 'beam.frame'");
  }
  if (file.bunch.has_spin && (format == DataFormat::gdf || format == DataFormat::astra)) {
    file.notices.emplace_back("the spins are left out, as this format has no place for them");
  }
  print_notices(file.notices);
  settle_weights(file, arguments, format);
  const Bunch& bunch = file.bunch;
  const auto is_huge = [](std::int64_t id) { return std::abs(static_cast<double>(id)) >= 0x1p53; };
  if (format != DataFormat::openpmd && format != DataFormat::astra &&
      std::ranges::any_of(bunch.id, is_huge)) {
    throw InputError({arguments.input}, "an id is too large for text or GDF", "Keep ids below 2^53.");
  }
  if (format == DataFormat::gdf) {
    write_gdf_particles(arguments.output, bunch);
  } else if (arguments.openpmd1) {
    OpenPmd1Writer writer(arguments.output);
    writer.add({mean_time(bunch)}, bunch, file.place);
    writer.commit();
  } else if (format == DataFormat::openpmd) {
    write_openpmd(arguments.output, bunch, single_rank(), file.place);
  } else if (format == DataFormat::astra) {
    print_notices(write_astra_particles(arguments.output, bunch));
  } else {
    write_text_particles(arguments.output, bunch, format == DataFormat::csv ? ',' : ' ');
  }
  return fmt::format("{} particles ({})", bunch.size(), bunch.species.name);
}

}  // namespace hornbeam::cli
