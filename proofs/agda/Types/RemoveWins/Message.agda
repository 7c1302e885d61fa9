{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- What one message does to a remove-wins value. Its removals cut its updates into stretches.
module Types.RemoveWins.Message (n : ℕ) (Value : Crdt.Crdt n) where

open import Data.List.Relation.Unary.All as All using ()
open import Clock n
open import Clock.Properties n using (after-holds-own)
open import Types.RemoveWins n Value
open Crdt.Crdt crdt using (Delta; effects; Prepared; done; next)
open import Crdt.Properties n Value using (prepared⇒applies)
private module V = Crdt.Crdt Value

removes : List Delta → Bool
removes [] = false
removes (remove ∷ _) = true
removes (update _ ∷ ds) = removes ds

-- The updates before the first removal, and those after the last.
firstStretch lastStretch : List Delta → List V.Delta
firstStretch [] = []
firstStretch (remove ∷ _) = []
firstStretch (update d ∷ ds) = d ∷ firstStretch ds
lastStretch [] = []
lastStretch (remove ∷ ds) = lastStretch ds
lastStretch (update d ∷ ds) = if removes ds then lastStretch ds else d ∷ lastStretch ds

-- The value from which the last stretch starts.
restart : List Delta → V.State → V.State
restart ds v = if removes ds then V.initial else v

private
  variable
    st : Stamp
    ds : List Delta
    xs ys : List Id
    v w : V.State

  restart-initial : ∀ ds → restart ds V.initial ≡ V.initial
  restart-initial ds with removes ds
  ... | true = refl
  ... | false = refl

  own : Live st xs → Live st (idOf st ∷ xs)
  own {st} = after-holds-own st ∷_

  live-update : ∀ d st xs v → Live st xs → effect (update d) st (xs , v) ≡ mapMaybe (xs ,_) (V.effect d st v)
  live-update _ st xs _ live with live? st xs
  ... | yes _ = refl
  ... | no dead = ⊥-elim (dead live)

  live-update⁻ : ∀ d {s} → Live st xs → effect (update d) st (xs , v) ≡ just s →
    ∃ λ w → V.effect d st v ≡ just w × (xs , w) ≡ s
  live-update⁻ {st} {xs} {v} d live = mapMaybe-just⁻ (V.effect d st v) ∘ trans (sym (live-update d st xs v live))

removers-after : ∀ ds → effects ds st (xs , v) ≡ just (ys , w) →
  ∀ {i} → i ∈ ys ⇔ (removes ds ≡ true × i ≡ idOf st) ⊎ i ∈ xs
removers-after [] refl = iff inj₂ λ { (inj₂ p) → p }
removers-after (remove ∷ ds) eq = iff
  (λ p → case to (removers-after ds eq) p of λ
    { (inj₁ (_ , same)) → inj₁ (refl , same)
    ; (inj₂ (here same)) → inj₁ (refl , same)
    ; (inj₂ (there q)) → inj₂ q })
  (from (removers-after ds eq) ∘ inj₂ ∘ λ { (inj₁ (_ , same)) → here same ; (inj₂ q) → there q })
removers-after {st} {xs} {v} (update d ∷ ds) eq with does (live? st xs) | V.effect d st v
... | false | _ = removers-after ds eq
... | true | just _ = removers-after ds eq

dead-effects : ∀ ds → ¬ Live st xs → ∃ λ ys → effects ds st (xs , v) ≡ just (ys , restart ds v)
dead-effects [] _ = _ , refl
dead-effects (remove ∷ ds) dead = let ys , eq = dead-effects ds (dead ∘ All.tail) in
  ys , trans eq (cong (λ v → just (ys , v)) (restart-initial ds))
dead-effects {st} {xs} (update _ ∷ ds) dead with live? st xs
... | yes live = ⊥-elim (dead live)
... | no _ = dead-effects ds dead

live-effects : ∀ ds → Live st xs → effects ds st (xs , v) ≡ just (ys , w) →
  V.effects (lastStretch ds) st (restart ds v) ≡ just w
live-effects [] _ refl = refl
live-effects {st} (remove ∷ ds) live eq = trans
  (cong (V.effects (lastStretch ds) st) (sym (restart-initial ds))) (live-effects ds (own {st} live) eq)
live-effects {st} {xs} {v} (update d ∷ ds) live eq
  with _ , first , rest ← >>=-just⁻ (effect (update d) st (xs , v)) eq
  with _ , applied , refl ← live-update⁻ {st} d live first
  with removes ds | live-effects ds live rest
... | true | last = last
... | false | last = trans (>>=-just⁺ _ applied) last

prepared-stretches : Live st xs → Prepared st (xs , v) ds →
  V.Prepared st v (firstStretch ds) × V.Prepared st (restart ds v) (lastStretch ds)
prepared-stretches _ done = V.done , V.done
prepared-stretches {st} live (next {ds = ds} remove refl refl rest) = V.done ,
  subst (λ v → V.Prepared st v (lastStretch ds)) (restart-initial ds)
    (proj₂ (prepared-stretches (own {st} live) rest))
prepared-stretches {st} {v = v} live (next {ds = ds} (update o) made eq rest)
  with d , made′ , refl ← mapMaybe-just⁻ (V.prepare o st v) made
  with _ , applied , refl ← live-update⁻ {st} d live eq
  with removes ds | prepared-stretches live rest
... | true | first , last = V.next o made′ applied first , last
... | false | first , last = V.next o made′ applied first , V.next o made′ applied last

-- After its first removal a message runs as it did at its author.
first-stretch-suffices : Live st ys → Prepared st (ys , w) ds → Live st xs →
  (∃ λ u → V.effects (firstStretch ds) st v ≡ just u) → ∃ λ s → effects ds st (xs , v) ≡ just s
first-stretch-suffices _ done _ _ = _ , refl
first-stretch-suffices {st} at-author (next remove refl refl rest) live _ =
  first-stretch-suffices (own {st} at-author) rest (own {st} live)
    (prepared⇒applies (proj₁ (prepared-stretches (own {st} at-author) rest)))
first-stretch-suffices {st} {w = w} {xs = xs} {v} at-author (next {ds = ds} (update o) made eq rest) live (_ , first)
  with d , _ , refl ← mapMaybe-just⁻ (V.prepare o st w) made
  with _ , _ , refl ← live-update⁻ {st} d at-author eq =
  let _ , applied , others = >>=-just⁻ (V.effect d st v) first
      s , whole = first-stretch-suffices at-author rest live (_ , others)
  in s , trans
    (>>=-just⁺ (effects ds st) (trans (live-update d st xs v live) (cong (mapMaybe (xs ,_)) applied))) whole
