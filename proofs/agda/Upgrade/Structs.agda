{-# OPTIONS --safe #-}

open import Prelude
import Crdt
import Crdt.Properties

-- The concurrent effects of a struct commute if those of its fields do. So a migration can lead to one.
module Upgrade.Structs (n : ℕ) (Left Right : Crdt.Crdt n)
  (left : Crdt.Properties.DeltasCommute n Left) (right : Crdt.Properties.DeltasCommute n Right) where

import Types.Product
open Crdt using (agree)

private
  module L = Crdt.Crdt Left using (effect; ≈-isEquivalence)
  module R = Crdt.Crdt Right using (effect; ≈-isEquivalence)
  left-refl = λ {s} → IsEquivalence.refl L.≈-isEquivalence {s}
  right-refl = λ {s} → IsEquivalence.refl R.≈-isEquivalence {s}

fields-commute⇒struct-commutes : Crdt.Properties.DeltasCommute n (Types.Product.crdt n Left Right)
fields-commute⇒struct-commutes {a} {b} apart (l , _) (inj₁ d) (inj₁ d′) first second
  with la , p , refl ← mapMaybe-just⁻ (L.effect d a l) first
  with lb , q , refl ← mapMaybe-just⁻ (L.effect d′ b l) second
  with L.effect d′ b la | L.effect d a lb | left apart l d d′ p q
... | _ | _ | agree same = agree (same , right-refl)
fields-commute⇒struct-commutes {a} {b} apart (_ , r) (inj₂ d) (inj₂ d′) first second
  with ra , p , refl ← mapMaybe-just⁻ (R.effect d a r) first
  with rb , q , refl ← mapMaybe-just⁻ (R.effect d′ b r) second
  with R.effect d′ b ra | R.effect d a rb | right apart r d d′ p q
... | _ | _ | agree same = agree (left-refl , same)
fields-commute⇒struct-commutes {a} {b} _ (l , r) (inj₁ d) (inj₂ d′) first second
  with _ , p , refl ← mapMaybe-just⁻ (L.effect d a l) first
  with _ , q , refl ← mapMaybe-just⁻ (R.effect d′ b r) second
  rewrite p | q = agree (left-refl , right-refl)
fields-commute⇒struct-commutes {a} {b} _ (l , r) (inj₂ d) (inj₁ d′) first second
  with _ , p , refl ← mapMaybe-just⁻ (R.effect d a r) first
  with _ , q , refl ← mapMaybe-just⁻ (L.effect d′ b l) second
  rewrite p | q = agree (left-refl , right-refl)
