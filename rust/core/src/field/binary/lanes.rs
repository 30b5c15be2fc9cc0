//! Arithmetic in GF(2^m) on vectors. Sums of products are reduced once, at the end.

use super::BinaryField;
use crate::simd::carryless::Carryless;

/// A field together with a multiplier.
#[derive(Clone, Copy)]
pub struct Lanes<C> {
    pub c: C,
    pub field: BinaryField,
}

/// Unreduced products: those of the first words of each pair, and those of the second.
pub type Wide<C> = [<C as Carryless>::V; 2];

impl<C: Carryless> Lanes<C> {
    #[inline(always)]
    pub fn words(self) -> usize {
        C::WORDS
    }

    #[inline(always)]
    pub fn splat(self, value: u64) -> C::V {
        self.c.splat(value)
    }

    #[inline(always)]
    pub fn first(self, a: C::V) -> u64 {
        self.c.first(a)
    }

    /// `a · b`, unreduced.
    #[inline(always)]
    pub fn product(self, a: C::V, b: C::V) -> Wide<C> {
        [self.c.mul::<0x00>(a, b), self.c.mul::<0x11>(a, b)]
    }

    /// `sum + a · b`, unreduced.
    #[inline(always)]
    pub fn accumulate(self, sum: Wide<C>, a: C::V, b: C::V) -> Wide<C> {
        let [even, odd] = self.product(a, b);
        [self.c.xor(sum[0], even), self.c.xor(sum[1], odd)]
    }

    #[inline(always)]
    pub fn reduce(self, [even, odd]: Wide<C>) -> C::V {
        self.reduce_words(self.c.firsts(even, odd), self.c.seconds(even, odd))
    }

    /// The elements for products given by their low and their high words.
    #[inline(always)]
    pub fn reduce_words(self, low: C::V, high: C::V) -> C::V {
        let c = self.c;
        let BinaryField { bits, taps } = self.field;
        // The quotient by the modulus is the part above x^m plus that part's own overflow: no tap
        // is above m / 2, so there is no third round.
        if bits == 64 {
            // x⁴ + x³ + x + 1 = (x + 1)(x³ + 1), and the top bit of a product is 0.
            let quotient = c.xor(high, c.xor(c.shr(high, 60), c.shr(high, 61)));
            let half = c.xor(quotient, c.shl(quotient, 1));
            return c.xor(low, c.xor(half, c.shl(half, 3)));
        }
        let above = c.xor(c.shr(low, bits), c.shl(high, 64 - bits));
        let mut quotient = above;
        for tap in taps {
            quotient = c.xor(quotient, c.shr(above, bits - tap));
        }
        let mut rest = c.xor(low, quotient);
        for tap in taps {
            rest = c.xor(rest, c.shl(quotient, tap));
        }
        c.and(rest, c.splat(self.field.mask()))
    }

    #[inline(always)]
    pub fn mul(self, a: C::V, b: C::V) -> C::V {
        self.reduce(self.product(a, b))
    }

    /// In both words of each pair, the product of the first words.
    #[inline(always)]
    pub fn mul_firsts(self, a: C::V, b: C::V) -> C::V {
        self.reduce([self.c.mul::<0x00>(a, b); 2])
    }

    #[inline(always)]
    pub fn mul_one(self, a: u64, b: u64) -> u64 {
        self.first(self.mul_firsts(self.splat(a), self.splat(b)))
    }
}

/// Evaluates `body` with `f` bound to the [`Lanes`] of a field and the current multiplier.
macro_rules! in_field {
    ($f:ident = $field:expr => $body:expr) => {{
        let field: &$crate::field::BinaryField = &$field;
        $crate::simd::carryless::carryless!(c => {
            let $f = $crate::field::binary::Lanes { c, field: *field };
            $body
        })
    }};
}

/// Replaces each vector of a slice by an expression in it and in the vectors at the same place of
/// other slices, which must be as long: `for_vectors!(f, xs, |x, y in ys| f.mul(x, y))`.
macro_rules! for_vectors {
    ($f:ident, $target:expr, |$own:ident $(, $other:ident in $source:ident)*| $body:expr) => {{
        let target: &mut [u64] = $target;
        let words: usize = $f.words();
        let len = target.len();
        let whole = len - len % words;
        let (vectors, place) = target.split_at_mut(whole);
        let vectors = vectors.chunks_exact_mut(words)$(.zip($source[..whole].chunks_exact(words)))*;
        // The commonest field gets a loop of its own, with its shorter reduction inlined.
        if $f.field.bits() == 64 {
            let $f = $crate::field::binary::Lanes { field: $crate::field::BinaryField::WORD, ..$f };
            for $crate::field::binary::zipped!(place $(, $other)*) in vectors {
                let $own = $f.c.load(place);
                $(let $other = $f.c.load($other);)*
                $f.c.store($body, place);
            }
        } else {
            for $crate::field::binary::zipped!(place $(, $other)*) in vectors {
                let $own = $f.c.load(place);
                $(let $other = $f.c.load($other);)*
                $f.c.store($body, place);
            }
        }
        if whole < len {
            let $own = $f.c.load(place);
            $(let $other = $f.c.load(&$source[whole..len]);)*
            $f.c.store($body, place);
        }
    }};
}

/// The pattern of an item of `a.zip(b).zip(c)`, and so on.
macro_rules! zipped {
    ($all:pat) => { $all };
    ($first:pat, $next:pat $(, $rest:pat)*) => { $crate::field::binary::zipped!(($first, $next) $(, $rest)*) };
}

pub(crate) use {for_vectors, in_field, zipped};
