{-# OPTIONS --safe #-}

open import Prelude

-- A list without some of its tombstones, beside the list with them all. An insertion still to come
-- is later than every dropped element. So it would stop at one, and it stops at the next element
-- that stayed, whose rank is no later.
module Compaction.Rga.Thinned (n : ℕ) (V : Set) where

open import Data.Nat.Properties using (<⇒≱; ≮⇒≥)
open import Clock n
open import Lamport n
open import Types.Rga n V
open import Types.Rga.Splice n V
open import Fixed.Reclaimable n crdt using (Has)
open import Fixed.Rga.Sweep n V using (Gone; gone?; lesser; handOn; sweep)
open import Compaction.Rga n V

module _ (By : Moment → Id → Set) (P : Id → Set) where
  Dead : Moment → Set
  Dead a = ∃ λ i → By a i × P i

  Low : Moment → Set
  Low r = ∃ λ a → Dead a × time r ≤ time a

  data Deleters (a : Moment) : Maybe Id → Maybe Id → Set where
    visible : Deleters a nothing nothing
    hidden : ∀ {i j} → By a j → Deleters a (just i) (just j)

  Ranked : (afterGap : Bool) → Moment → Moment → Set
  Ranked false a r = r ≡ a
  Ranked true _ r = Low r

  data Thinned (afterGap : Bool) : List Element → List Element → Set where
    [] : Thinned afterGap [] []
    dropped : ∀ {a v i xs ys} → Dead a → Thinned true xs ys →
      Thinned afterGap (element a a v (just i) ∷ xs) ys
    kept : ∀ {a r v i? j? xs ys} → Deleters a i? j? → Ranked afterGap a r → Thinned false xs ys →
      Thinned afterGap (element a a v i? ∷ xs) (element a r v j? ∷ ys)

-- A marking changes only its target, and leaves there this deletion or the one that it found.
record Deletes (marking : Marking) : Set where
  field
    misses : ∀ a i y → name y ≢ a → marking a i y ≡ y
    hits : ∀ i y → ∃ λ j → marking (name y) i y ≡ record y { deleter = just j } ×
      (j ≡ i ⊎ deleter y ≡ just j)

mark-deletes : Deletes mark
mark-deletes = record { misses = λ _ → mark-misses ; hits = hits }
  where
  hits : ∀ i y → ∃ λ j → mark (name y) i y ≡ record y { deleter = just j } × (j ≡ i ⊎ deleter y ≡ just j)
  hits i y@(element _ _ _ nothing) = i , mark-hits i y refl , inj₁ refl
  hits i y@(element _ _ _ (just old)) = _ , mark-hits i y refl , (case Deleter.greater-cases i old of λ
    { (inj₁ (_ , eq)) → inj₁ eq ; (inj₂ (_ , eq)) → inj₂ (cong just (sym eq)) })

markFirst-deletes : Deletes markFirst
markFirst-deletes = record { misses = misses ; hits = hits }
  where
  misses : ∀ a i y → name y ≢ a → markFirst a i y ≡ y
  misses a _ y differ with name y ≟Moment a
  ... | yes eq = ⊥-elim (differ eq)
  ... | no _ = refl
  hits : ∀ i y → ∃ λ j →
    markFirst (name y) i y ≡ record y { deleter = just j } × (j ≡ i ⊎ deleter y ≡ just j)
  hits i y with name y ≟Moment name y | deleter y
  ... | no differ | _ = ⊥-elim (differ refl)
  ... | yes _ | nothing = i , refl , inj₁ refl
  ... | yes _ | just j = j , refl , inj₂ refl

private variable
  By By′ : Moment → Id → Set
  P P′ : Id → Set
  gap : Bool
  xs ys : List Element

module _ {By By′ : Moment → Id → Set} {P P′ : Id → Set}
  (f : ∀ {a i} → By a i → By′ a i) (g : ∀ {i} → P i → P′ i) where
  private
    dead-mono : ∀ {a} → Dead By P a → Dead By′ P′ a
    dead-mono (i , made , p) = i , f made , g p

    deleters-mono : ∀ {a i? j?} → Deleters By P a i? j? → Deleters By′ P′ a i? j?
    deleters-mono visible = visible
    deleters-mono (hidden made) = hidden (f made)

    ranked-mono : ∀ gap {a r} → Ranked By P gap a r → Ranked By′ P′ gap a r
    ranked-mono false eq = eq
    ranked-mono true (a , dead , le) = a , dead-mono dead , le

  thinned-mono : Thinned By P gap xs ys → Thinned By′ P′ gap xs ys
  thinned-mono [] = []
  thinned-mono (dropped dead rest) = dropped (dead-mono dead) (thinned-mono rest)
  thinned-mono {gap} (kept same ranked rest) =
    kept (deleters-mono same) (ranked-mono gap ranked) (thinned-mono rest)

  thinned-mark : ∀ {marking} → Deletes marking → ∀ b i → By′ b i → ¬ Dead By P b →
    Thinned By P gap xs ys → Thinned By′ P′ gap (map (mark b i) xs) (map (marking b i) ys)
  thinned-mark _ _ _ _ _ [] = []
  thinned-mark ok b i new alive (dropped {a} {v} {j} dead rest)
    rewrite mark-misses {b} i (element a a v (just j)) (λ { refl → alive dead }) =
    dropped (dead-mono dead) (thinned-mark ok b i new alive rest)
  thinned-mark {gap} {marking = marking} ok b i new alive (kept {a} {r} {v} {i?} {j?} same ranked rest) =
    marked (a ≟Moment b) (thinned-mark ok b i new alive rest)
    where
    x = element a a v i?
    y = element a r v j?

    earlier-deleter : ∀ {i? j? j} → Deleters By P a i? j? → j? ≡ just j → By′ a j
    earlier-deleter (hidden made) refl = f made

    marked : Dec (a ≡ b) → Thinned By′ P′ false xs ys →
      Thinned By′ P′ gap (mark b i x ∷ xs) (marking b i y ∷ ys)
    marked (no differ) = subst₂ (λ x′ y′ → Thinned By′ P′ gap (x′ ∷ _) (y′ ∷ _))
      (sym (mark-misses i x differ)) (sym (Deletes.misses ok b i y differ))
      ∘ kept (deleters-mono same) (ranked-mono gap ranked)
    marked (yes refl) =
      let _ , full , _ = Deletes.hits mark-deletes i x
          _ , lean , which = Deletes.hits ok i y
      in subst₂ (λ x′ y′ → Thinned By′ P′ gap (x′ ∷ _) (y′ ∷ _)) (sym full) (sym lean)
        ∘ kept (hidden (case which of λ
            { (inj₁ eq) → subst (By′ a) (sym eq) new ; (inj₂ eq) → earlier-deleter same eq }))
          (ranked-mono gap ranked)

thinned-read : Thinned By P gap xs ys → read ys ≡ read xs
thinned-read [] = refl
thinned-read (dropped _ rest) = thinned-read rest
thinned-read (kept visible _ rest) = cong (_ ∷_) (thinned-read rest)
thinned-read (kept (hidden _) _ rest) = thinned-read rest

thinned-visibleAt : ∀ p → Thinned By P gap xs ys → visibleAt p ys ≡ visibleAt p xs
thinned-visibleAt _ [] = refl
thinned-visibleAt p (dropped _ rest) = thinned-visibleAt p rest
thinned-visibleAt p (kept (hidden _) _ rest) = thinned-visibleAt p rest
thinned-visibleAt zero (kept visible _ _) = refl
thinned-visibleAt (suc p) (kept visible _ rest) = thinned-visibleAt p rest

module _ {By : Moment → Id → Set} {P : Id → Set} (b : Moment) (v : V)
  (outdates : ∀ {a} → Dead By P a → time a < time b) where
  private
    new = newElement b v

    stops : ∀ {r} → Low By P r → ¬ b ≺ r
    stops (_ , dead , le) less = <⇒≱ (outdates dead) (≤-trans (≺⇒time≤ less) le)

    stops-at-gap : Thinned By P true xs ys → place new ys ≡ new ∷ ys
    stops-at-gap [] = refl
    stops-at-gap (dropped _ rest) = stops-at-gap rest
    stops-at-gap (kept _ low _) = place-stops new _ _ (stops low)

  thinned-place : Thinned By P false xs ys → Thinned By P false (place new xs) (place new ys)
  thinned-place [] = kept visible refl []
  thinned-place whole@(dropped dead rest) = subst₂ (Thinned By P false)
    (sym (place-stops new _ _ (stops (_ , dead , ≤-refl)))) (sym (stops-at-gap rest))
    (kept visible refl whole)
  thinned-place (kept {a} same refl rest) with b ≺? a
  ... | yes _ = kept same refl (thinned-place rest)
  ... | no _ = kept visible refl (kept same refl rest)

  thinned-placeAfter : ∀ anchor → ¬ Dead By P anchor → Thinned By P gap xs ys →
    Thinned By P gap (placeAfter anchor new xs) (placeAfter anchor new ys)
  thinned-placeAfter _ _ [] = []
  thinned-placeAfter anchor alive (dropped {a} dead rest) with a ≟Moment anchor
  ... | yes refl = ⊥-elim (alive dead)
  ... | no _ = dropped dead (thinned-placeAfter anchor alive rest)
  thinned-placeAfter anchor alive (kept {a} same ranked rest) with a ≟Moment anchor
  ... | yes _ = kept same ranked (thinned-place rest)
  ... | no _ = kept same ranked (thinned-placeAfter anchor alive rest)

module _ {By : Moment → Id → Set} {P : Id → Set} Q (stable : ∀ {i} → Has Q i → P i) where
  private
    dead-is-low : ∀ gap {a r} → Dead By P a → Ranked By P gap a r → Low By P r
    dead-is-low false dead refl = _ , dead , ≤-refl
    dead-is-low true _ low = low

    no-later-is-low : ∀ {r r′} → Low By P r → ¬ r ≺ r′ → Low By P r′
    no-later-is-low (a , dead , le) not-less = a , dead , ≤-trans (≮⇒≥ (not-less ∘ by-time)) le

    lesser-is-low : ∀ {r} r′ → Low By P r → Low By P (lesser r r′)
    lesser-is-low {r} r′ low with r ≺? r′
    ... | yes _ = low
    ... | no not-less = no-later-is-low low not-less

    thinned-handOn : ∀ {r} → Low By P r → Thinned By P gap xs ys → Thinned By P true xs (handOn r ys)
    thinned-handOn _ [] = []
    thinned-handOn low (dropped dead rest) = dropped dead (thinned-handOn low rest)
    thinned-handOn low (kept {r = r} same _ rest) = kept same (lesser-is-low r low) rest

  thinned-sweep : Thinned By P gap xs ys → Thinned By P gap xs (sweep Q ys)
  thinned-sweep [] = []
  thinned-sweep (dropped dead rest) = dropped dead (thinned-sweep rest)
  thinned-sweep (kept visible ranked rest) = kept visible ranked (thinned-sweep rest)
  thinned-sweep {gap} (kept {a} {r} {v} (hidden {j = j} made) ranked rest)
    with gone? Q (element a r v (just j))
  ... | no _ = kept (hidden made) ranked (thinned-sweep rest)
  ... | yes gone = let dead = j , made , stable gone in
    dropped dead (thinned-handOn (dead-is-low gap dead ranked) (thinned-sweep rest))

  module _ (goes : Element → Bool) (only-gone : ∀ y → goes y ≡ true → Gone Q y) where
    thinned-dropStable : Thinned By P gap xs ys → Thinned By P gap xs (dropStable goes nothing ys)
    thinned-carrying : ∀ {key} → Low By P key → Thinned By P gap xs ys →
      Thinned By P true xs (dropStable goes (just key) ys)

    thinned-dropStable [] = []
    thinned-dropStable (dropped dead rest) = dropped dead (thinned-dropStable rest)
    thinned-dropStable {gap} {ys = y ∷ _} (kept same ranked rest) with goes y | only-gone y | same
    ... | false | _ | _ = kept same ranked (thinned-dropStable rest)
    ... | true | gone | visible = ⊥-elim (gone refl)
    ... | true | gone | hidden made = let dead = _ , made , stable (gone refl) in
      dropped dead (thinned-carrying (dead-is-low gap dead ranked) rest)

    thinned-carrying _ [] = []
    thinned-carrying low (dropped dead rest) = dropped dead (thinned-carrying low rest)
    thinned-carrying {ys = y ∷ _} {key} low@(a , dead , _) (kept same _ rest)
      with goes y | only-gone y | same
    ... | true | gone | visible = ⊥-elim (gone refl)
    ... | true | gone | hidden made =
      dropped (_ , made , stable (gone refl)) (thinned-carrying (lesser-is-low (rank y) low) rest)
    ... | false | _ | _ with key ≺? rank y
    ...   | yes _ = kept same (a , dead , z≤n) (thinned-dropStable rest)
    ...   | no not-less = kept same (no-later-is-low low not-less) (thinned-dropStable rest)
