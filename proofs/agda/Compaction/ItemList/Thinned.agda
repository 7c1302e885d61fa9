{-# OPTIONS --safe #-}

open import Prelude

-- The places that a replica keeps, beside them all. As in Compaction.Rga.Thinned, the place after
-- a gap has a rank so low that every insertion still to come stops there.
module Compaction.ItemList.Thinned (n : ℕ) where

open import Data.Maybe.Base using (fromMaybe)
open import Data.Nat.Properties using (<⇒≱; ≮⇒≥)
open import Clock n using (Id)
open import Lamport n using (Moment; time; _≺_; by-time; _≺?_; _≟Moment_; ≺⇒time≤)
import Types.Rga n (Maybe Moment) as Full using (Element; element; name; newElement; place; placeAfter; splice; value)
open import Types.Rga n (Moment × Id) using (Element; element; name; rank; value; newElement; place; placeAfter; splice)
open import Types.Rga.Splice n (Moment × Id) using (place-stops)
open import Fixed.Rga.Sweep n (Moment × Id) using (lesser)
open import Compaction.Rga n (Moment × Id) using (dropStable)

private
  itemOf : Full.Element → Moment
  itemOf y = fromMaybe (Full.name y) (Full.value y)

-- `Dead` holds of each dropped place and its item. `Old` holds of a time that all to come exceed.
module _ (Dead : Moment → Moment → Set) (Old : ℕ → Set) where
  Low : Moment → Set
  Low r = ∃ λ t → Old t × time r ≤ t

  Ranked : (afterGap : Bool) → Moment → Moment → Set
  Ranked false a r = r ≡ a
  Ranked true _ r = Low r

  data Thinned (afterGap : Bool) : List Full.Element → List Element → Set where
    [] : Thinned afterGap [] []
    dropped : ∀ {a v xs ys} → Dead a (fromMaybe a v) → Low a → Thinned true xs ys →
      Thinned afterGap (Full.element a a v nothing ∷ xs) ys
    kept : ∀ {a r v j xs ys} → Ranked afterGap a r → Thinned false xs ys →
      Thinned afterGap (Full.element a a v nothing ∷ xs) (element a r (fromMaybe a v , j) nothing ∷ ys)

private variable
  Dead Dead′ : Moment → Moment → Set
  Old Old′ : ℕ → Set
  gap : Bool
  xs : List Full.Element
  ys : List Element

thinned-mono : (∀ {a i} → Dead a i → Dead′ a i) → (∀ {t} → Old t → Old′ t) →
  Thinned Dead Old gap xs ys → Thinned Dead′ Old′ gap xs ys
thinned-mono _ _ [] = []
thinned-mono f g (dropped dead (t , old , le) rest) = dropped (f dead) (t , g old , le) (thinned-mono f g rest)
thinned-mono {gap = false} f g (kept same rest) = kept same (thinned-mono f g rest)
thinned-mono {gap = true} f g (kept (t , old , le) rest) = kept (t , g old , le) (thinned-mono f g rest)

Matches : Full.Element → Element → Set
Matches x y = Full.name x ≡ name y × itemOf x ≡ proj₁ (value y)

kept⇒present : ∀ {y} → Thinned Dead Old gap xs ys → y ∈ ys → Any (λ x → Matches x y) xs
kept⇒present (dropped _ _ rest) i = there (kept⇒present rest i)
kept⇒present (kept _ _) (here refl) = here (refl , refl)
kept⇒present (kept _ rest) (there i) = there (kept⇒present rest i)

dead-or-kept : ∀ {x} → Thinned Dead Old gap xs ys → x ∈ xs → Dead (Full.name x) (itemOf x) ⊎ Any (Matches x) ys
dead-or-kept (dropped dead _ _) (here refl) = inj₁ dead
dead-or-kept (dropped _ _ rest) (there i) = dead-or-kept rest i
dead-or-kept (kept _ _) (here refl) = inj₂ (here (refl , refl))
dead-or-kept (kept _ rest) (there i) with dead-or-kept rest i
... | inj₁ dead = inj₁ dead
... | inj₂ p = inj₂ (there p)

thinned-filter : {P : Full.Element → Set} {Q : Element → Set} (P? : ∀ x → Dec (P x)) (Q? : ∀ y → Dec (Q y)) →
  (∀ x → Dead (Full.name x) (itemOf x) → ¬ P x) → (∀ x {y} → y ∈ ys → Matches x y → Q y ⇔ P x) →
  Thinned Dead Old gap xs ys →
  map (λ y → name y , proj₁ (value y)) (filter Q? ys) ≡ map (λ x → Full.name x , itemOf x) (filter P? xs)
thinned-filter _ _ _ _ [] = refl
thinned-filter {xs = x ∷ _} P? Q? hides same (dropped dead _ rest) with P? x
... | yes shown = ⊥-elim (hides x dead shown)
... | no _ = thinned-filter P? Q? hides same rest
thinned-filter {ys = y ∷ _} {xs = x ∷ _} P? Q? hides same (kept _ rest)
  with does (Q? y) | does (P? x) | does-cong (same x (here refl) (refl , refl)) (Q? y) (P? x)
     | thinned-filter P? Q? hides (λ x → same x ∘ there) rest
... | true | _ | refl | others = cong (_ ∷_) others
... | false | _ | refl | others = others

module _ {Dead : Moment → Moment → Set} {Old : ℕ → Set} (b : Moment) (v : Maybe Moment) (j : Id)
  (outdates : ∀ {t} → Old t → t < time b) where
  private
    full = Full.newElement b v
    new = newElement b (fromMaybe b v , j)

    stops : ∀ {r} → Low Dead Old r → ¬ b ≺ r
    stops (_ , old , le) less = <⇒≱ (outdates old) (≤-trans (≺⇒time≤ less) le)

    stops-at-gap : Thinned Dead Old true xs ys → place new ys ≡ new ∷ ys
    stops-at-gap [] = refl
    stops-at-gap (dropped _ _ rest) = stops-at-gap rest
    stops-at-gap (kept low _) = place-stops new _ _ (stops low)

    thinned-place : Thinned Dead Old false xs ys → Thinned Dead Old false (Full.place full xs) (place new ys)
    thinned-place [] = kept refl []
    thinned-place (dropped {a} dead low rest) with b ≺? a
    ... | yes less = ⊥-elim (stops low less)
    ... | no _ = subst (Thinned Dead Old false _) (sym (stops-at-gap rest)) (kept refl (dropped dead low rest))
    thinned-place (kept {a} refl rest) with b ≺? a
    ... | yes _ = kept refl (thinned-place rest)
    ... | no _ = kept refl (kept refl rest)

    thinned-placeAfter : ∀ anchor → (∀ {i} → ¬ Dead anchor i) → Thinned Dead Old gap xs ys →
      Thinned Dead Old gap (Full.placeAfter anchor full xs) (placeAfter anchor new ys)
    thinned-placeAfter _ _ [] = []
    thinned-placeAfter anchor alive (dropped {a} dead low rest) with a ≟Moment anchor
    ... | yes refl = ⊥-elim (alive dead)
    ... | no _ = dropped dead low (thinned-placeAfter anchor alive rest)
    thinned-placeAfter anchor alive (kept {a} ranked rest) with a ≟Moment anchor
    ... | yes _ = kept ranked (thinned-place rest)
    ... | no _ = kept ranked (thinned-placeAfter anchor alive rest)

  thinned-splice : ∀ anchor → (∀ {a i} → Dead a i → anchor ≢ just a) → Thinned Dead Old false xs ys →
    Thinned Dead Old false (Full.splice anchor full xs) (splice anchor new ys)
  thinned-splice nothing _ = thinned-place
  thinned-splice (just a) avoids = thinned-placeAfter a λ dead → avoids dead refl

module _ {Dead : Moment → Moment → Set} {Old : ℕ → Set} (goes : Element → Bool) where
  private
    dead-is-low : ∀ gap {a r} → Low Dead Old a → Ranked Dead Old gap a r → Low Dead Old r
    dead-is-low false low refl = low
    dead-is-low true _ low = low

    no-later-is-low : ∀ {r r′} → Low Dead Old r → ¬ r ≺ r′ → Low Dead Old r′
    no-later-is-low (t , old , le) not-less = t , old , ≤-trans (≮⇒≥ (not-less ∘ by-time)) le

    lesser-is-low : ∀ r r′ → Low Dead Old r → Low Dead Old (lesser r r′)
    lesser-is-low r r′ low with r ≺? r′
    ... | yes _ = low
    ... | no not-less = no-later-is-low low not-less

  OnlyDead : List Element → Set
  OnlyDead = All λ y → goes y ≡ true → Dead (name y) (proj₁ (value y)) × Low Dead Old (name y)

  thinned-dropStable : OnlyDead ys → Thinned Dead Old gap xs ys → Thinned Dead Old gap xs (dropStable goes nothing ys)
  thinned-carrying : ∀ key → Low Dead Old key → OnlyDead ys → Thinned Dead Old gap xs ys →
    Thinned Dead Old true xs (dropStable goes (just key) ys)

  thinned-dropStable _ [] = []
  thinned-dropStable only (dropped dead low rest) = dropped dead low (thinned-dropStable only rest)
  thinned-dropStable {y ∷ _} {gap} (gone ∷ only) (kept ranked rest) with goes y | gone
  ... | false | _ = kept ranked (thinned-dropStable only rest)
  ... | true | why = let dead , low = why refl in
    dropped dead low (thinned-carrying (rank y) (dead-is-low gap low ranked) only rest)

  thinned-carrying _ _ _ [] = []
  thinned-carrying key low only (dropped dead own rest) = dropped dead own (thinned-carrying key low only rest)
  thinned-carrying {y ∷ _} key low (gone ∷ only) (kept _ rest) with goes y | gone
  ... | true | why = let dead , own = why refl in
    dropped dead own (thinned-carrying (lesser key (rank y)) (lesser-is-low key (rank y) low) only rest)
  ... | false | _ with key ≺? rank y
  ...   | yes _ = kept (proj₁ low , proj₁ (proj₂ low) , z≤n) (thinned-dropStable only rest)
  ...   | no not-less = kept (no-later-is-low low not-less) (thinned-dropStable only rest)

-- Neither an insertion nor a barrier changes what a place is, or holds.
module _ (P : Moment → Moment × Id → Set) where
  Each : List Element → Set
  Each = All λ y → P (name y) (value y)

  each-splice : ∀ anchor x ys → P (name x) (value x) → Each ys → Each (splice anchor x ys)
  each-splice nothing _ [] new _ = new ∷ []
  each-splice nothing x (y ∷ ys) new (p ∷ ps) with rank x ≺? rank y
  ... | yes _ = p ∷ each-splice nothing x ys new ps
  ... | no _ = new ∷ p ∷ ps
  each-splice (just _) _ [] _ _ = []
  each-splice (just a) x (y ∷ ys) new (p ∷ ps) with name y ≟Moment a
  ... | yes _ = p ∷ each-splice nothing x ys new ps
  ... | no _ = p ∷ each-splice (just a) x ys new ps

  each-dropStable : ∀ goes key ys → All (λ y → goes y ≡ false → P (name y) (value y)) ys → Each (dropStable goes key ys)
  each-dropStable _ _ [] _ = []
  each-dropStable goes key (y ∷ ys) (p ∷ ps) with goes y | p | key
  ... | true | _ | _ = each-dropStable goes _ ys ps
  ... | false | stays | nothing = stays refl ∷ each-dropStable goes nothing ys ps
  ... | false | stays | just k with does (k ≺? rank y)
  ...   | true = stays refl ∷ each-dropStable goes nothing ys ps
  ...   | false = stays refl ∷ each-dropStable goes nothing ys ps
