#include "deck/astra/lists.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/spelling.hpp"
#include "deck/astra/generator.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::astra {
namespace {

constexpr std::size_t most_deck_bytes = std::size_t{8} << 20U;

// Keys of the kind `any` steer only ASTRA's numerical methods, its messages or files that are not written.
constexpr KeyRow loop_row{"Loop", Kind::flag};
constexpr std::string_view leave_out = "Leave it out.";

constexpr auto run_rows = std::to_array<KeyRow>({
    {"Distribution", Kind::text},
    {"RUN Qbunch XYrms Xrms Yrms Zrms Trms Xoff Yoff Zoff Toff Z_Cathode Z_min H_max Max_step Nloop"},
    {"Auto_phase L_rm_back", Kind::flag},
    {"ZSTART ZSTOP Zemit Zphase"},
    {"Screen", Kind::number, 1},
    {"EmitS PhaseS High_res Lmagnetized Lproject_emit Local_emit Lsub_rot Lsub_Larmor Lsub_coup Binary",
     Kind::flag},
    {"RefS TrackS LandFS CathodeS TcheckS C_EmitS C99_EmitS Tr_EmitS Sub_EmitS SigmaS LarmorS T_PhaseS "
     "Phase_Scan Lsub_cor check_ref_part Track_On_Axis",
     Kind::flag},
    {"H_min Step_width Step_max Rot_ang Cross_start Cross_end"},
    {"Head Version Lprompt Lmonitor", Kind::any},
    loop_row,
    {"Track_All", Kind::flag, 0, "Hornbeam always tracks the bunch. Give T.", 1},
    {"N_red", Kind::number, 0, "Give 1, and thin the particle file if need be.", 1},
    {"Q_Schottky SRT_Q_Schottky", Kind::number, 0,
     "Give 0, and the law with --set cathode.schottky=...; see docs/decks.md."},
    {"debunch Tau xp yp cor_px cor_py", Kind::number, 0, "Give 0, and put it into the particle file."},
    {"ion_mass", Kind::number, 1, "Give 0, and the ion with --set 'beam.species={charge: ..., mass: ...}'."},
    {"Scr_xrot Scr_yrot", Kind::number, 1, "Give 0, and add a turned screen with --set output.screens=...."},
});

constexpr auto charge_rows = std::to_array<KeyRow>({
    {"LSPCH LSPCH3D L2D_3D Lmirror", Kind::flag},
    {"z_trans"},
    {"Nrad Nlong_in Cell_var N_min min_grid min_grid_trans Max_scale Max_count Exp_control Nxf Nyf Nzf Nx0 "
     "Ny0 Nz0 Smooth_x Smooth_y Smooth_z R_zero"},
    {"Merge_* Cathode_Contour Linert", Kind::any},
    loop_row,
    {"L_Curved_Cathode", Kind::flag, 0, "Hornbeam's cathode is flat. Give F."},
});

constexpr auto cavity_rows = std::to_array<KeyRow>({
    {"LEfield", Kind::flag},
    {"File_Efield", Kind::text, 1},
    {"C_pos Nue MaxE Phi C_smooth C_numb C_xoff C_yoff C_xrot C_yrot C_zrot", Kind::number, 1},
    {"C_noscale C_higher_order Ex_stat Ey_stat Bx_stat By_stat Bz_stat", Kind::flag, 1},
    {"Com_grid", Kind::any},
    loop_row,
    {"T_dependence", Kind::flag, 1, leave_out},
    {"K_wave Flatness T_null C_Tau E_stored C_xkick C_ykick C_zkickmin C_zkickmax", Kind::number, 1,
     leave_out},
});

constexpr auto solenoid_rows = std::to_array<KeyRow>({
    {"LBfield", Kind::flag},
    {"File_Bfield", Kind::text, 1},
    {"S_pos MaxB S_smooth S_xoff S_yoff S_xrot S_yrot S_zrot", Kind::number, 1},
    {"S_noscale S_higher_order", Kind::flag, 1},
    loop_row,
});

constexpr auto quadrupole_rows = std::to_array<KeyRow>({
    {"Lquad", Kind::flag},
    {"Q_pos Q_length Q_bore Q_grad Q_K Q_xoff Q_yoff Q_xrot Q_yrot Q_zrot", Kind::number, 1},
    {"Q_smooth Q_noscale Q_dist", Kind::any},
    loop_row,
    {"Q_type", Kind::text, 1, "Give each magnet an entry of its own, and turn a skew one by Q_zrot."},
    {"Q_mult_a Q_mult_b", Kind::number, 2, "Give 0, or convert the deck and add a multipole."},
});

constexpr auto dipole_rows = std::to_array<KeyRow>({
    {"LDipole", Kind::flag},
    {"D_Type", Kind::text, 1},
    {"D1 D2 D3 D4", Kind::pair, 1},
    {"D_Gap", Kind::number, 2},
    {"D_strength D_radius D_xoff D_yoff D_zoff D_xrot D_yrot D_zrot", Kind::number, 1},
    loop_row,
});

constexpr auto aperture_rows = std::to_array<KeyRow>({
    {"LApert", Kind::flag},
    {"File_Aperture", Kind::text, 1},
    {"Ap_Z1 Ap_Z2 Ap_R A_pos A_xoff A_yoff A_xrot A_yrot A_zrot", Kind::number, 1},
    {"SE_Epm SE_fs SE_Tau SE_Esc SE_ff1 SE_ff2 Max_secondary LClean_Stack", Kind::any},
    loop_row,
    {"SE_d0", Kind::number, 1, "Apertures only absorb. Give 0."},
    {"Ap_GR", Kind::flag, 1, "Give F, and a pipe with --set space_charge.pipe.radius=...."},
});

constexpr std::string_view wake_axes = "A wake's axes are the laboratory's. Leave it out.";
constexpr auto wake_rows = std::to_array<KeyRow>({
    {"LWake", Kind::flag},
    {"Wk_Type Wk_filename", Kind::text, 1},
    {"Wk_x Wk_y Wk_z Wk_scaling", Kind::number, 1},
    {"Wk_N_bin Wk_equi_grid Wk_ip_method Wk_smooth Wk_sub Wk_screen Wk_testfile", Kind::any},
    loop_row,
    {"Wk_ex Wk_ey Wk_hy Wk_hz", Kind::number, 1, wake_axes},
    {"Wk_ez Wk_hx", Kind::number, 1, wake_axes, 1},
});

constexpr auto scan_rows = std::to_array<KeyRow>({
    {"LScan", Kind::flag, 0, "Give F, and run hornbeam scan DECK --vary 'MaxB(1)=FROM:TO:COUNT'."},
    {"Scan_para S_* O_* L_* FOM LExtend match_value", Kind::any},
    loop_row,
});

constexpr auto error_rows = std::to_array<KeyRow>({
    {"LError", Kind::flag},
    {"ErrorS Log_Error Suppress_output FOM Err_cutoff", Kind::any},
    loop_row,
    {"Err_*", Kind::number, 1, "Give 0, and draw the errors with hornbeam scan --error."},
});

constexpr auto module_rows = std::to_array<KeyRow>({
    {"LModule", Kind::flag, 0, "Give F, and place each element by its own keys."},
    {"Module Mod_*", Kind::any},
    loop_row,
});

constexpr auto csr_rows = std::to_array<KeyRow>({
    {"LCSR", Kind::flag, 0, "Give F, and --set 'csr={}' for Hornbeam's model."},
    loop_row,
});

struct ListRow {
  std::string_view name;
  std::span<const KeyRow> keys;
  std::string_view switch_key{};  ///< which is off by default
};

const std::vector<ListRow>& list_rows() {
  static const std::vector<ListRow> rows{{"newrun", run_rows},
                                         {"output", {}},
                                         {"charge", charge_rows, "LSPCH"},
                                         {"cavity", cavity_rows, "LEfield"},
                                         {"solenoid", solenoid_rows, "LBfield"},
                                         {"quadrupole", quadrupole_rows, "Lquad"},
                                         {"dipole", dipole_rows, "LDipole"},
                                         {"aperture", aperture_rows, "LApert"},
                                         {"wake", wake_rows, "LWake"},
                                         {"scan", scan_rows, "LScan"},
                                         {"error", error_rows, "LError"},
                                         {"modules", module_rows, "LModule"},
                                         {"csr", csr_rows, "LCSR"},
                                         {"fem", {}},
                                         {"input", generator_keys()}};
  return rows;
}

const ListRow& list_row(std::string_view name) {
  return *std::ranges::find(list_rows(), name, &ListRow::name);
}

}  // namespace

bool is_list_name(std::string_view name) { return std::ranges::count(list_rows(), name, &ListRow::name) > 0; }

std::string_view switch_of(std::string_view name) { return list_row(name).switch_key; }

Lists::Lists(const std::filesystem::path& path, Findings& findings) {
  const std::vector<Namelist> lists =
      parse_namelists(read_text_file(path, most_deck_bytes), path.string(), findings);
  for (const ListRow& row : list_rows()) {
    const auto list = std::ranges::find(lists, row.name, &Namelist::name);
    keys_.emplace(row.name,
                  Keys(row.keys, list != lists.end() ? list->where : SourceLocation{path.string()}));
    key_faults_[row.name];
  }
  for (const Namelist& list : lists) {
    findings.attempt([&] { read(list, findings); });
  }
}

void Lists::read(const Namelist& list, Findings& findings) {
  if (!is_list_name(list.name)) {
    throw InputError(list.where, fmt::format("the namelist &{:.80} is not supported", list.name),
                     suggest_spelling(list.name, names_in(list_rows())));
  }
  const std::string_view name = list_row(list.name).name;
  if (const auto [first, is_new] = lines_.emplace(name, list.where.line); !is_new) {
    findings.add_fault(
        {list.where, fmt::format("&{} is also on line {}", name, first->second),
         "ASTRA's loops and added beams are not supported. Keep one list, and use hornbeam scan."});
    return;
  }
  const std::string_view home = name == "output" ? "newrun" : name;
  for (const Assignment& assignment : list.assignments) {
    key_faults_.at(home).attempt([&] { assign(home, assignment); });
  }
}

bool Lists::is_on(std::string_view name) const {
  const std::string_view key = switch_of(name);
  return key.empty() || keys_.at(name).flag(key);
}

std::string_view Lists::home_of(std::string_view key) const {
  const auto row =
      std::ranges::find_if(list_rows(), [&](const ListRow& each) { return keys_.at(each.name).knows(key); });
  return row != list_rows().end() ? row->name : "";
}

std::vector<std::string_view> Lists::key_names() const {
  std::vector<std::string_view> names;
  for (const ListRow& row : list_rows()) {
    std::ranges::copy(keys_.at(row.name).names(), std::back_inserter(names));
  }
  return names;
}

void Lists::judge(std::string_view name, Findings& findings) const {
  // Where the switch is not given, an unknown key may be a misspelling of it.
  if (is_on(name) || !keys_.at(name).has(switch_of(name))) {
    findings.attempt([&] { key_faults_.at(name).throw_faults(); });
  }
  if (is_on(name)) {
    keys_.at(name).refuse_unsupported(findings);
  }
}

void Lists::judge_all(Findings& findings) const {
  const Keys& run = keys_.at("newrun");
  for (const ListRow& row : list_rows()) {
    if (row.name != "input") {
      judge(row.name, findings);
    }
    if (const Keys& keys = keys_.at(row.name); keys.flag("Loop") && run.number("Nloop") > 1) {
      findings.add_fault(
          {keys.where("Loop"), "ASTRA's loops are not supported", "Give Loop = F, and use hornbeam scan."});
    }
  }
}

}  // namespace hornbeam::astra
