//! Mathematical characters that pdflatex does not know, and the commands that stand for them.

/// Each character is followed by its command for math mode.
const COMMANDS: &str = r"α\alpha β\beta γ\gamma δ\delta ε\varepsilon ϵ\epsilon ζ\zeta η\eta θ\theta ϑ\vartheta ι\iota
    κ\kappa λ\lambda μ\mu ν\nu ξ\xi οo π\pi ϖ\varpi ρ\rho ϱ\varrho σ\sigma ς\varsigma τ\tau υ\upsilon φ\varphi ϕ\phi
    χ\chi ψ\psi ω\omega Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma Υ\Upsilon Φ\Phi Ψ\Psi Ω\Omega Α\mathrm{A}
    Β\mathrm{B} Ε\mathrm{E} Ζ\mathrm{Z} Η\mathrm{H} Ι\mathrm{I} Κ\mathrm{K} Μ\mathrm{M} Ν\mathrm{N} Ο\mathrm{O}
    Ρ\mathrm{P} Τ\mathrm{T} Χ\mathrm{X} µ{\mu} ∆{\Delta} ≤\leq ≥\geq ≠\neq ≈\approx ≃\simeq ≅\cong ≡\equiv ∼\sim ∝\propto
    ≪\ll ≫\gg −- ∓\mp ⋅\cdot ∗\ast ∘\circ ∙\bullet √\surd ∞\infty ∂\partial ∇\nabla ∑\sum ∏\prod ∫\int ∈\in ∉\notin
    ⊂\subset ⊆\subseteq ⊃\supset ⊇\supseteq ∪\cup ∩\cap ∅\emptyset ∀\forall ∃\exists ∧\wedge ∨\vee ⊕\oplus ⊗\otimes
    ⊥\perp ∣\mid ∥\parallel ↔\leftrightarrow ⇒\Rightarrow ⇐\Leftarrow ⇔\Leftrightarrow ↦\mapsto ⌊\lfloor ⌋\rfloor
    ⌈\lceil ⌉\rceil ⋯\cdots ⋮\vdots ⋱\ddots ′{}^\prime ″{}^{\prime\prime} ℓ\ell ℝ\mathbf{R} ℕ\mathbf{N} ℤ\mathbf{Z}
    ℙ\mathbf{P} 𝔼\mathbf{E} ⁰{}^0 ⁴{}^4 ⁵{}^5 ⁶{}^6 ⁷{}^7 ⁸{}^8 ⁹{}^9 ⁺{}^+ ⁻{}^- ⁿ{}^n ⁱ{}^i ᵀ{}^T ₀{}_0 ₁{}_1 ₂{}_2 ₃{}_3
    ₄{}_4 ₅{}_5 ₆{}_6 ₇{}_7 ₈{}_8 ₉{}_9 ₊{}_+ ₋{}_- ₐ{}_a ₑ{}_e ᵢ{}_i ⱼ{}_j ₖ{}_k ₘ{}_m ₙ{}_n ₚ{}_p ₛ{}_s ₜ{}_t ₓ{}_x
    ⅓\frac13 ⅔\frac23";

fn commands() -> impl Iterator<Item = (char, &'static str)> {
    COMMANDS.split_whitespace().filter_map(|entry| {
        let mut chars = entry.chars();
        Some((chars.next()?, chars.as_str()))
    })
}

/// LaTeX for a character, in text or in math mode, if it needs a command.
pub fn latex_symbol(c: char) -> Option<String> {
    commands().find(|(own, _)| *own == c).map(|(_, command)| format!("\\ensuremath{{{command}}}"))
}

/// The reverse, throughout a text.
pub fn with_symbols(latex: &str) -> String {
    if !latex.contains("\\ensuremath") {
        return latex.into();
    }
    commands().fold(latex.into(), |text: String, (c, command)| {
        text.replace(&format!("\\ensuremath{{{command}}}"), &c.to_string())
    })
}
