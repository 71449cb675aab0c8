"""The words that a simulator keeps for itself, and that so cannot name a subcircuit in it."""

from vf2spice.core.errors import InputError

SPECTRE_CONSTANTS = (
    "M_1_PI M_2_PI M_2_SQRTPI M_DEGPERRAD M_E M_LN10 M_LN2 M_LOG10E M_LOG2E M_PI M_PI_2 M_PI_4 "
    "M_SQRT1_2 M_SQRT2 M_TWO_PI P_C P_CELSIUS0 P_EPS0 P_H P_K P_Q P_U0"
)
_REFUSED = {
    "ngspice": "temper",
    # Its keywords and constants, and the primitives of which our netlists are made.
    "spectre": f"""
        altergroup correlate else end ends export for freq function global ic if in inline input
        invisible library local march model nodeset out output parameters paramset plot print
        protect pwr real return save scalem sens statistics subckt temp temper time tnom to
        truncate unprotect vary visible {SPECTRE_CONSTANTS}
        capacitor inductor resistor tline vccs vcvs
    """,
    # The keywords, and then what disciplines.vams declares. OpenVAF refuses each of them.
    "verilog-a": """
        above abs absdelay absdelta abstol ac_stim access acos acosh aliasparam always analog
        analysis and asin asinh assert assign atan atan2 atanh automatic begin branch case ceil cell
        config continuous cos cosh cross ddt ddt_nature ddx deassign default defparam design disable
        discipline discrete domain driver_update edge else end endcase endconfig endconnectrules
        enddiscipline endfunction endgenerate endmodule endnature endparamset endprimitive
        endspecify endtable endtask event exclude exp final_step flicker_noise floor flow for force
        forever fork from function generate genvar ground hypot idt idt_nature idtmod if ifnone
        incdir include inf initial initial_step inout input instance integer join laplace_nd
        laplace_np laplace_zd laplace_zp large last_crossing liblist library limexp ln localparam
        log macromodule max min module nand nature negedge net_resolution noise_table
        noise_table_log nor noshowcancelled not notif0 notif1 or output parameter paramset posedge
        potential pow primitive pulldown pullup pulsestyle_ondetect pulsestyle_onevent real realtime
        reg release repeat root rtran rtranif0 rtranif1 scalared showcancelled signed sin sinh slew
        small specify specparam sqrt string table tan tanh task time timer tran tranif0 tranif1
        transition units unsigned use uwire vectored wait wand while white_noise wire wor wreal xnor
        xor zi_nd zi_np zi_zd zi_zp
        current ddiscrete electrical kinematic kinematic_v magnetic rotational rotational_omega
        thermal voltage Acc Acceleration Alpha Angle Angular_Acceleration Angular_Force
        Angular_Velocity Charge Current F Flux Force I Imp Impulse MMF Magneto_Motive_Force Omega
        Phi Pos Position Power Pwr Q Tau Temp Temperature Theta V Vel Velocity Voltage
    """,
}
# These may work, so they only earn a warning.
_DOUBTFUL = {
    # Its commoner analyses, primitives and functions, which its manual advises against.
    "spectre": """
        ac alter check dc hb info montecarlo noise options pac pnoise pss pz set sp stb sweep tran
        xf bjt bsource cccs ccvs delay diode iprobe isource jfet mtline mutual_inductor nport port
        relay switch transformer vsource winding abs acos acosh asin asinh atan atan2 atanh ceil cos
        cosh exp floor fmod hypot int log log10 max min pow sin sinh sqrt tan tanh
    """,
    # The language reserves them, yet OpenVAF compiles them.
    "verilog-a": """
        buf bufif0 bufif1 casex casez cmos connect connectmodule connectrules highz0 highz1 logic
        medium merged nmos pmos pull0 pull1 rcmos resolveto rnmos rpmos split strong0 strong1
        supply0 supply1 tri tri0 tri1 triand trior trireg weak0 weak1
    """,
}


def refuse_reserved(name: str, format: str) -> None:
    """Refuse a subcircuit name that cannot work in this format. Only SPICE ignores case."""
    if (name.lower() if format == "ngspice" else name) in _REFUSED.get(format, "").split():
        raise InputError(
            f"{name!r} is a reserved word in the {format} format; choose another name, such as "
            f"{name}_1"
        )


def name_warnings(name: str, format: str) -> list[str]:
    """Return a warning if some readers of this format may refuse the name."""
    if name not in _DOUBTFUL.get(format, "").split():
        return []
    return [
        f"{name!r} has a meaning of its own in the {format} format; if your simulator refuses it, "
        "choose another name"
    ]
