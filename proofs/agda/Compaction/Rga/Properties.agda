{-# OPTIONS --safe #-}

open import Prelude

-- A list may drop a settled tombstone, whether it leaves a barrier or hands the rank on.
module Compaction.Rga.Properties (n : ℕ) (V : Set) where

open import Bag
open import Clock n
open import Lamport n
open import Types.Rga n V
open import Types.Rga.Splice n V
open import Types.Rga.Properties n V
open import Compaction n crdt
open import Compaction.Rga n V
open import Compaction.Rga.Thinned n V
import Compaction.Properties

private
  Buried : Moment → List Element → Set
  Buried a = Any λ y → name y ≡ a × deleter y ≢ nothing

  Ignores : Change → Moment → Set
  Ignores (inserted anchor t _) a = time a < t × anchor ≢ just a
  Ignores (deleted target) a = target ≢ a

  buried⇒named : ∀ {a xs} → Buried a xs → Named a xs
  buried⇒named (here (eq , _)) = here eq
  buried⇒named (there p) = there (buried⇒named p)

  marked-is-hidden : ∀ i y → deleter (mark (name y) i y) ≢ nothing
  marked-is-hidden i y eq = let _ , marked , _ = Deletes.hits mark-deletes i y in
    case trans (sym (cong deleter marked)) eq of λ ()

  mark-buries : ∀ {a} i xs → Named a xs → Buried a (map (mark a i) xs)
  mark-buries i (y ∷ _) (here refl) = here (refl , marked-is-hidden i y)
  mark-buries i (_ ∷ ys) (there p) = there (mark-buries i ys p)

  edit-keeps-buried : ∀ {a} d st xs → Valid d st xs → Buried a xs → Buried a (edit d st xs)
  edit-keeps-buried (inserted anchor _ _) _ xs (anchored , _) =
    Any-resp-↭ (↭-sym (splice-↭ anchor _ xs anchored)) ∘ there
  edit-keeps-buried {a} (deleted b) st _ _ = marked
    where
    marked : ∀ {ys} → Buried a ys → Buried a (map (mark b (idOf st)) ys)
    marked (there p) = there (marked p)
    marked {y ∷ _} (here (eq , was)) = here (eq , (case markedBy-selects b (idOf st) y of λ
      { (inj₁ new) none → case trans (sym new) none of λ ()
      ; (inj₂ old) → was ∘ trans (sym old) }))

  buried-not-visible : ∀ {a} p xs → Distinct xs → Buried a xs → visibleAt p xs ≢ just a
  buried-not-visible _ (element _ _ _ nothing ∷ _) _ (here (_ , was)) _ = was refl
  buried-not-visible p (element _ _ _ (just _) ∷ ys) (new , _) (here (refl , _)) =
    new ∘ visible⇒named p ys
  buried-not-visible p (element _ _ _ (just _) ∷ ys) (_ , d) (there q) = buried-not-visible p ys d q
  buried-not-visible zero (element _ _ _ nothing ∷ _) (new , _) (there q) refl = new (buried⇒named q)
  buried-not-visible (suc p) (element _ _ _ nothing ∷ ys) (_ , d) (there q) = buried-not-visible p ys d q

  planned-ignores : ∀ {a d} o s → Sound s → Buried a (elements s) → plan o s ≡ just d → Ignores d a
  planned-ignores (insert zero _) _ ok buried refl =
    s≤s (named-no-later (bounded ok) (buried⇒named buried)) , λ ()
  planned-ignores (insert (suc p) _) s ok buried eq
    with _ , found , refl ← mapMaybe-just⁻ (visibleAt p (elements s)) eq =
    s≤s (named-no-later (bounded ok) (buried⇒named buried)) ,
    buried-not-visible p _ (distinct ok) buried ∘ trans found
  planned-ignores (delete p) s ok buried eq
    with _ , found , refl ← mapMaybe-just⁻ (visibleAt p (elements s)) eq =
    buried-not-visible p _ (distinct ok) buried ∘ trans found ∘ cong just

  thinned-edit : ∀ {marking By P xs ys} → Deletes marking → ∀ d st →
    (∀ {a i} → By a i → P i → Ignores d a) → Thinned By P false xs ys →
    Thinned (λ a i → By a i ⊎ (d ≡ deleted a × i ≡ idOf st)) P false
      (edit d st xs) (editWith marking d st ys)
  thinned-edit _ (inserted nothing t v) st ignores = thinned-mono inj₁ (λ p → p)
    ∘ thinned-place (t by sender st) v λ (_ , made , p) → proj₁ (ignores made p)
  thinned-edit _ (inserted (just anchor) t v) st ignores = thinned-mono inj₁ (λ p → p)
    ∘ thinned-placeAfter (t by sender st) v (λ (_ , made , p) → proj₁ (ignores made p))
        anchor λ (_ , made , p) → proj₂ (ignores made p) refl
  thinned-edit ok (deleted target) st ignores = thinned-mark inj₁ (λ p → p)
    ok target (idOf st) (inj₂ (refl , refl)) λ (_ , made , p) → ignores made p refl

  same-plan : ∀ {By P} o s l → latest l ≡ latest s → Thinned By P false (elements s) (elements l) →
    plan o l ≡ plan o s
  same-plan (insert zero _) _ _ refl _ = refl
  same-plan (insert (suc p) _) _ _ refl thinned = cong (mapMaybe _) (thinned-visibleAt p thinned)
  same-plan (delete p) _ _ _ thinned = cong (mapMaybe deleted) (thinned-visibleAt p thinned)

faithful : ∀ {marking} → Deletes marking → Faithful (compactor marking)
faithful deletes = record
  { Tomb = Moment
  ; Buries = λ d _ a → d ≡ deleted a
  ; Buried = λ a → Buried a ∘ elements
  ; Ignores = λ d _ → Ignores d
  ; buries⇒buried = λ { d st s refl eq → case effect⁻ d st s eq of λ
      { (named , refl) → mark-buries (idOf st) _ named } }
  ; buried-stays = λ d st s eq → case effect⁻ d st s eq of λ
      { (valid , refl) → edit-keeps-buried d st _ valid }
  ; prepared-ignores = λ o _ {s} arises → planned-ignores o s (arises⇒sound arises)
  ; Thins = λ By P s l → latest l ≡ latest s × Thinned By P false (elements s) (elements l)
  ; thins-initial = refl , []
  ; thins-mono = λ _ _ f g (same , thinned) → same , thinned-mono f g thinned
  ; thins-effect = λ d st s _ ignores eq (same , thinned) → case effect⁻ d st s eq of λ
      { (_ , refl) → cong (timeOf d ⊔_) same , thinned-edit deletes d st ignores thinned }
  ; thins-drop = λ
      { Q _ _ stable (inj₁ (goes , only-gone , refl)) (same , thinned) →
          same , thinned-dropStable Q stable goes only-gone thinned
      ; Q _ _ stable (inj₂ refl) (same , thinned) → same , thinned-sweep Q stable thinned }
  ; thins-prepare = λ o _ s l (same , thinned) → same-plan o s l same thinned
  ; thins-eval = λ _ _ _ → thinned-read ∘ proj₂
  }

module Growable =
  Compaction.Properties n crdt well-behaved (compactor markFirst) (faithful markFirst-deletes)
