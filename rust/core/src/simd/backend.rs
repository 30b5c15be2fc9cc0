//! Which backend is in use.

use std::sync::atomic::{AtomicU8, Ordering};

#[cfg(target_arch = "aarch64")]
use super::Neon;
use super::Portable;
#[cfg(target_arch = "x86_64")]
use super::{Avx2, Avx512};
use crate::{Error, Result, ensure};

/// A set of CPU features that kernels are compiled for. All give identical results.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Backend {
    /// Any CPU.
    Portable,
    /// AVX2 with BMI, FMA and PCLMULQDQ: x86-64 since about 2013.
    Avx2,
    /// The above with AVX-512 F, BW, CD, DQ and VL.
    Avx512,
    /// NEON on 64-bit ARM, with PMULL if the CPU has it.
    Neon,
}

impl Backend {
    const ALL: [Self; 4] = [Self::Portable, Self::Avx2, Self::Avx512, Self::Neon];

    /// The name that users see.
    pub fn name(self) -> &'static str {
        ["portable", "avx2", "avx512", "neon"][self as usize]
    }

    /// The backend of that name.
    pub fn named(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|backend| backend.name() == name);
        found.ok_or_else(|| {
            Error::Invalid(format!("unknown backend {name:?}: use portable, avx2, avx512 or neon"))
        })
    }

    /// The backends that this CPU can run, slowest first.
    pub fn supported() -> Vec<Self> {
        Self::ALL.into_iter().filter(|b| b.is_supported()).collect()
    }

    fn is_supported(self) -> bool {
        match self {
            Self::Portable => true,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => Avx2::is_supported(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => Avx512::is_supported(),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => Neon::is_supported(),
            _ => false,
        }
    }
}

/// A backend together with the proof that the CPU has its features.
#[derive(Clone, Copy)]
pub enum Token {
    /// See [`Backend::Portable`].
    Portable(Portable),
    /// See [`Backend::Avx2`].
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    /// See [`Backend::Avx512`].
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    /// See [`Backend::Neon`].
    #[cfg(target_arch = "aarch64")]
    Neon(Neon),
}

const UNSET: u8 = u8::MAX;

/// Holds `UNSET` or a backend that the CPU supports, never another.
static CURRENT: AtomicU8 = AtomicU8::new(UNSET);

/// The backend in use: the fastest that the CPU has, unless [`set_backend`] was called.
#[inline]
pub fn backend() -> Backend {
    let current = Backend::ALL.get(usize::from(CURRENT.load(Ordering::Relaxed)));
    current.copied().unwrap_or_else(choose_fastest)
}

#[cold]
fn choose_fastest() -> Backend {
    let fastest = Backend::supported().pop().unwrap_or(Backend::Portable);
    CURRENT.store(fastest as u8, Ordering::Relaxed);
    fastest
}

/// Switches the whole process to `backend`.
pub fn set_backend(backend: Backend) -> Result<()> {
    let name = backend.name();
    ensure!(backend.is_supported(), Invalid, "this CPU cannot run the {name} backend");
    CURRENT.store(backend as u8, Ordering::Relaxed);
    Ok(())
}

/// The token of the backend in use.
#[inline]
pub fn token() -> Token {
    match backend() {
        // SAFETY: `CURRENT` only ever names a supported backend.
        #[cfg(target_arch = "x86_64")]
        Backend::Avx512 => Token::Avx512(unsafe { Avx512::assume() }),
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Backend::Avx2 => Token::Avx2(unsafe { Avx2::assume() }),
        // SAFETY: as above.
        #[cfg(target_arch = "aarch64")]
        Backend::Neon => Token::Neon(unsafe { Neon::assume() }),
        _ => Token::Portable(Portable),
    }
}

/// Runs one test body on every backend that the CPU has.
#[cfg(test)]
pub(crate) fn on_each_backend(mut body: impl FnMut()) {
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    for backend in Backend::supported() {
        println!("backend {}", backend.name());
        set_backend(backend).unwrap();
        body();
    }
}
