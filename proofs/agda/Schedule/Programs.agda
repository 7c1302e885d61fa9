{-# OPTIONS --safe #-}

open import Prelude
import Clock

-- Every member of every schedule has a program: before each of its slots it receives what it lacks
-- of that slot's past, from the top down, and at the end it receives the rest.
module Schedule.Programs (n : ℕ) (base : Clock.Clock n) where

open import Data.Nat.Properties using (≮⇒≥)
open import Clock n
open import Clock.Properties n
open import Schedule n base
open import Schedule.Slots n base

private module For (Every : List Stamp) (r : Replica) where
  -- Steps that take the member from one clock to another.
  Leads : Clock → Clock → Set
  Leads c d = Program Every r d → Program Every r c

  record Towards (S : List Stamp) (c d : Clock) : Set where
    constructor towards
    field
      {reached} : Clock
      leads : Leads c reached
      onward : c ⊑ reached
      not-beyond : reached ⊑ d
      taken : ∀ {u} → u ∈ S → Holds d (idOf u) → Holds reached (idOf u)

  receive-slots : ∀ {S c d} → Coherent S → S ⊆ Every → base ⊑ c → c ⊑ d →
    lookup d r ≤ lookup c r → Closed S d → Towards S c d
  receive-slots [] _ _ le _ _ = towards (λ p → p) ⊑-refl le λ ()
  receive-slots {st ∷ S} {c} {d} (slot past _ rest) sub begun le own shut
    with towards {x} leads onward below taken ←
      receive-slots rest (sub ∘ there) begun le own (shut ∘ there)
    with holds? d (idOf st) | holds? x (idOf st)
  ... | no unwanted | _ =
    towards leads onward below λ { (here refl) → ⊥-elim ∘ unwanted ; (there i) → taken i }
  ... | yes _ | yes has = towards leads onward below λ { (here refl) _ → has ; (there i) → taken i }
  ... | yes wanted | no lacks = towards (leads ∘ receive st (sub (here refl)) foreign lacks ready)
    (⊑-trans onward grows) (tick-⊑ (sender st) below (≤-trans (s≤s (≮⇒≥ lacks)) wanted)) λ
      { (here refl) _ → holds-mono (idOf st) (tick-mono (sender st) ready) (after-holds-own st)
      ; {u} (there i) → holds-mono (idOf u) grows ∘ taken i }
    where
    grows : x ⊑ tick (sender st) x
    grows = ⊑-tick (sender st)
    foreign : sender st ≢ r
    foreign refl = lacks (≤-trans wanted (≤-trans own (at onward r)))
    ready : known st ⊑ x
    ready = holds-slots⇒⊑ rest (⊑-trans begun onward) (bounded past)
      λ {u} i → taken i ∘ holds-mono (idOf u) (shut (here refl) wanted)

  afterOwn-least : ∀ {S d} → Coherent S → base ⊑ d → Closed S d → lookup (whole S) r ≤ lookup d r →
    afterOwn r S ⊑ d
  afterOwn-least [] begun _ _ = begun
  afterOwn-least {st ∷ S} {d} ok@(slot _ _ rest) begun shut own with sender st ≟Fin r
  ... | no _ = afterOwn-least rest begun (shut ∘ there) (≤-trans (at (⊑-tick {whole S} (sender st)) r) own)
  ... | yes refl = let has = ≤-trans (whole-holds ok (here refl)) own in
    tick-⊑ r (shut (here refl) has) has

  afterOwn-started : ∀ {S} → Coherent S → base ⊑ afterOwn r S
  afterOwn-started [] = ⊑-refl
  afterOwn-started {st ∷ _} (slot past _ rest) with sender st ≟Fin r
  ... | no _ = afterOwn-started rest
  ... | yes _ = ⊑-trans (started past) (⊑-tick (sender st))

  catch-up : ∀ {S d} → Coherent S → S ⊆ Every → Cut S d → lookup d r ≡ lookup (whole S) r →
    Leads (afterOwn r S) d
  catch-up {S} ok sub (cut begun bound shut) own
    with towards leads onward below taken ← receive-slots ok sub (afterOwn-started ok)
      (afterOwn-least ok begun shut (≤-reflexive (sym own)))
      (≤-reflexive (trans own (sym (afterOwn-counts-own r ok)))) shut
    = subst (Leads (afterOwn r S))
        (⊑-antisym below (holds-slots⇒⊑ ok (⊑-trans (afterOwn-started ok) onward) bound taken)) leads

  write-slots : ∀ {S} → Coherent S → S ⊆ Every → Leads base (afterOwn r S)
  write-slots [] _ p = p
  write-slots {st ∷ _} (slot past next rest) sub with sender st ≟Fin r
  ... | no _ = write-slots rest (sub ∘ there)
  ... | yes refl =
    write-slots rest (sub ∘ there) ∘ catch-up rest (sub ∘ there) past next ∘ write (sub (here refl))

every-member-has-a-program : ∀ {k} (s : Schedule k) r → Program (slots s) r base
every-member-has-a-program s r = write-slots ok (λ i → i)
  (catch-up ok (λ i → i) (cut (base⊑whole (slots s)) ⊑-refl (whole-closed ok)) refl (finish ⊑-refl))
  where
  open For (slots s) r
  ok = slots-coherent s
