{-# OPTIONS --safe #-}

open import Prelude

-- The nested counter has a ledger, and its value is the sum of the amounts in that.
module Types.NestedCounter.Properties (n : ℕ) where

open import Data.Integer.Base using (ℤ; 0ℤ) renaming (_+_ to _+ℤ_)
open import Data.Vec.Base using (toList) renaming (map to mapVec)
open import Data.Vec.Properties
  using (lookup-map; lookup-replicate; lookup-zipWith; lookup∘tabulate; lookup∘updateAt; lookup∘updateAt′)
open import Slots
open import Clock n
open import Clock.Properties n using (tick-own)
open import Removable n
open import Removable.Ledger n
open import Types.NestedCounter n
open import Types.NestedCounter.Survivors n
import Types.NestedCounter.Account n as One
open Removable removable

-- What an event on the counter is to one author's account.
route : Event Addition Removal → Stamp → Replica → Maybe (Event Addition Mark)
route (update d) st q = if does (q ≟Fin sender st) then just (update d) else nothing
route (removal marks) _ q = just (removal (marks >>= λ ms → lookup ms q))

open Row {Inner = Event Addition Mark} {Account} One.ledger route
open Ledger row

private
  shown : Vec Account n → State
  shown = mapVec (shareOf ∘ survivors)

  takeUpTo-nothing : ∀ held → takeUpTo nothing held ≡ held
  takeUpTo-nothing nothing = refl
  takeUpTo-nothing (just _) = refl

  lookup-removal : ∀ marks st s q →
    lookup (happen (removal marks) st s) q ≡ takeUpTo (marks >>= λ ms → lookup ms q) (lookup s q)
  lookup-removal nothing _ _ _ = sym (takeUpTo-nothing _)
  lookup-removal (just ms) _ s q = lookup-zipWith takeUpTo q ms s

  shown-at : ∀ x st gs → Sound gs → Valid x st gs → ∀ q →
    lookup (happen x st (shown gs)) q ≡ shareOf (survivors (enterAt q (route x st q) st (lookup gs q)))
  shown-at (removal marks) st gs ok valid q
    rewrite lookup-removal marks st (shown gs) q | lookup-map q (shareOf ∘ survivors) gs =
    let covered , _ , marked = valid q in takeUpTo-shareOf _ _ (proj₁ (ok q)) covered marked
  shown-at (update d) st gs _ valid q with q ≟Fin sender st | valid q
  ... | no differ | _ = trans (lookup∘updateAt′ q (sender st) differ (shown gs)) (lookup-map q _ gs)
  ... | yes refl | _ , continues , _ = trans (lookup∘updateAt q (shown gs))
    (trans (cong (add d (numberOf st)) (lookup-map q _ gs))
      (trans (add-shareOf _ continues)
        (cong (shareOf ∘ survivors) (sym (One.enter-own q d st (lookup gs q) refl)))))

  addition-valid : ∀ x st g → One.Sound (sender st) g → last g ≤ numberOf st →
    One.Valid (sender st) (update (planAddition x (numberOf st) (shareOf (survivors g)))) st g
  addition-valid _ _ (account _ []) _ _ = refl , ≤-refl , inj₂ ≤-refl
  addition-valid _ _ (account _ (_ ∷ _)) (_ , refl) le = refl , (refl , le) , inj₁ ≤-refl

  update-valid : ∀ x st gs → Sound gs → Seen st gs → Valid (update (plan x st (shown gs))) st gs
  update-valid x st gs ok covered q with q ≟Fin sender st
  ... | no _ = tt
  ... | yes refl rewrite lookup-map q (shareOf ∘ survivors) gs =
    addition-valid x st _ (ok q) (≤-trans (covered q) (≤-reflexive (tick-own q (known st))))

  mark-valid : ∀ q st g → One.Sound q g → last g ≤ One.seenBy q st →
    One.Valid q (removal (mapMaybe latest (shareOf (survivors g)))) st g
  mark-valid _ _ (account _ []) _ _ = z≤n , z≤n , none
  mark-valid _ _ (account _ (_ ∷ _)) (_ , refl) le = le , ≤-refl , seen le

  planned-mark : ∀ s q →
    (mapMaybe planRemoval (keep s) >>= λ ms → lookup ms q) ≡ mapMaybe latest (lookup s q)
  planned-mark s q with allEmpty s in empty
  ... | true = cong (mapMaybe latest) (sym (allEmpty⇒nothing s empty q))
  ... | false = lookup-map q _ s

  removal-valid : ∀ st gs → Sound gs → Seen st gs →
    Valid (removal (mapMaybe planRemoval (keep (shown gs)))) st gs
  removal-valid st gs ok covered q
    rewrite planned-mark (shown gs) q | lookup-map q (shareOf ∘ survivors) gs =
    mark-valid q st _ (ok q) (covered q)

accounted : Accounted removable
accounted = record
  { ledger = row
  ; shown = shown
  ; vacant⇒initial = allEmpty⇒replicate
  ; initial-vacant = replicate-allEmpty n
  ; remove-initial = λ marks _ → lookup-injective λ q →
      trans (lookup-zipWith takeUpTo q marks initial)
        (trans (cong (takeUpTo _) (lookup-replicate q nothing)) (sym (lookup-replicate q nothing)))
  ; shown-blank = lookup-injective λ q → trans (lookup-map q _ blank)
      (trans (cong (shareOf ∘ survivors) (lookup∘tabulate _ q)) (sym (lookup-replicate q nothing)))
  ; shown-enter = λ x st gs ok valid → lookup-injective λ q → trans (shown-at x st gs ok valid q)
      (sym (trans (lookup-map q _ (enter x st gs))
        (cong (shareOf ∘ survivors) (lookup-enter x st gs q))))
  ; update-valid = update-valid
  ; removal-valid = removal-valid
  }

value≡surviving-amounts : ∀ gs → Sound gs →
  eval (shown gs) ≡ foldr _+ℤ_ 0ℤ (toList (mapVec (amounts ∘ survivors) gs))
value≡surviving-amounts gs ok = cong (foldr _+ℤ_ 0ℤ ∘ toList) (lookup-injective
  {u = mapVec worth (shown gs)} {mapVec (amounts ∘ survivors) gs} λ q →
  trans (lookup-map q worth (shown gs)) (trans (cong worth (lookup-map q _ gs))
    (trans (worth-shareOf _ (proj₁ (ok q))) (sym (lookup-map q _ gs)))))
