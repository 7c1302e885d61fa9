{-# OPTIONS --safe #-}

open import Prelude
import Execution
import History
import Rules.Lock

-- No two acts are concurrent, whoever claims the lock and whenever, and the lock converges.
module Rules.Lock.Properties (n : ℕ) (first : Fin n) (e : Execution.Execution n)
  (body : History.Message n → List (Rules.Lock.Delta n first))
  (obeyed : Rules.Lock.Run.AllObeyed n first body e)
  (settled : Rules.Lock.Run.RecoversOnlyWhenSettled n first body e) where

open import Data.List.Base using (foldl)
open import Data.Maybe.Base using (fromMaybe)
open import Data.Nat.Properties using (+-monoˡ-<; +-monoʳ-<; +-comm; <-trans)
open import Clock n
open History n
open import History.Properties n
open Execution n
open import Execution.Properties n
open import Crdt.Total n using (operations)
open import Lamport n using (_≺?_; ≺-connex; replica)
open import Rules.Order n
open Rules.Lock n first
open Run body
open import Rules.Lock.Claims n first e body settled

private
  variable
    a b m : Message
    A B H : History

  -- Who may begin to act on this lock.
  Entitled : Stamp → Lock → Set
  Entitled st (lock h nothing) = fromMaybe first h ≡ sender st
  Entitled st (lock _ (just c)) = sender c ≡ sender st × Holds (known st) (idOf c)

  own-claim-entitles-nobody : ∀ st s → Entitled st (acts (claim ∷ []) st s) → Entitled st s
  own-claim-entitles-nobody _ (lock _ nothing) (_ , seen) = ⊥-elim (<-irrefl refl seen)
  own-claim-entitles-nobody st (lock _ (just c)) with rank st ≺? rank c
  ... | yes _ = λ same → same
  ... | no _ = λ (_ , seen) → ⊥-elim (<-irrefl refl seen)

  obeyed⇒entitled : ∀ {st s ds d} → Obeyed st s ds → d ∈ ds → d ≢ claim → Entitled st s
  obeyed⇒entitled (next claim _ _) (here refl) differ = ⊥-elim (differ refl)
  obeyed⇒entitled {st} {s} (next claim _ rest) (there i) = own-claim-entitles-nobody st s ∘ obeyed⇒entitled rest i
  obeyed⇒entitled {s = lock _ nothing} (next take allowed _) _ _ = allowed
  obeyed⇒entitled {s = lock _ nothing} (next use refl _) _ _ = refl
  obeyed⇒entitled {s = lock _ nothing} (next (pass _) refl _) _ _ = refl
  obeyed⇒entitled {s = lock _ (just _)} (next recover allowed _) _ _ = allowed

  entitled : m ∈ sent e → IsAct m → Entitled (stamp m) (lockAfter (past m))
  entitled p (inj₁ (_ , i)) = obeyed⇒entitled (obeyed p) i λ ()
  entitled p (inj₂ i) = obeyed⇒entitled (obeyed p) i λ ()

  handed : List Delta → Maybe Replica → Maybe Replica
  handed ds h = foldl nextHolder h ds

  keeps-or-hands : ∀ ds → (∀ {q} → pass q ∉ ds) × (∀ h → handed ds h ≡ h) ⊎
    (∃ λ q → pass q ∈ ds) × (∀ h → handed ds h ≡ handed ds nothing)
  keeps-or-hands [] = inj₁ ((λ ()) , λ _ → refl)
  keeps-or-hands (d ∷ ds) with d | keeps-or-hands ds
  ... | pass q | _ = inj₂ ((q , here refl) , λ _ → refl)
  ... | claim | inj₁ (absent , same) = inj₁ ((λ { (there i) → absent i }) , same)
  ... | use | inj₁ (absent , same) = inj₁ ((λ { (there i) → absent i }) , same)
  ... | claim | inj₂ ((q , i) , same) = inj₂ ((q , there i) , same)
  ... | use | inj₂ ((q , i) , same) = inj₂ ((q , there i) , same)

  -- The holder is named by a pass that no other has seen.
  data Named (H : History) : Maybe Replica → Set where
    by-none : (∀ {p} → p ∈ H → ¬ Passes p) → Named H nothing
    by-last : ∀ {p} → p ∈ H → Passes p → (∀ {q} → q ∈ H → Passes q → p ∉ past q) →
      Named H (handed (body p) nothing)

  named : Causal H → Named H (holder (lockAfter H))
  named [] = by-none λ ()
  named {m ∷ H} (t ∷ c) with keeps-or-hands (body m)
  ... | inj₂ (passes , same) = subst (Named _) (sym (same _))
    (by-last (here refl) passes λ i _ → newest-maximal (t ∷ c) i)
  ... | inj₁ (absent , same) = subst (Named _) (sym (same _)) (still (named c))
    where
    still : ∀ {h} → Named H h → Named (m ∷ H) h
    still (by-none nobody) = by-none λ { (here refl) (_ , i) → absent i ; (there j) → nobody j }
    still (by-last i passes last) =
      by-last (there i) passes λ { (here refl) (_ , j) → ⊥-elim (absent j) ; (there j) → last j }

  PassesWithin : History → History → Set
  PassesWithin A B = ∀ {p} → p ∈ A → Passes p → p ∈ B

  same-holder : Causal A → Causal B → PassesWithin A B → PassesWithin B A →
    (∀ {p q} → p ∈ A → q ∈ B → Passes p → Passes q → ¬ Concurrent p q) →
    holder (lockAfter A) ≡ holder (lockAfter B)
  same-holder {A} {B} cA cB A⊆B B⊆A ordered = compare-names (named cA) (named cB)
    where
    compare-names : ∀ {h h′} → Named A h → Named B h′ → h ≡ h′
    compare-names (by-none _) (by-none _) = refl
    compare-names (by-none nobody) (by-last j passes _) = ⊥-elim (nobody (B⊆A j passes) passes)
    compare-names (by-last i passes _) (by-none nobody) = ⊥-elim (nobody (A⊆B i passes) passes)
    compare-names (by-last {p} i pp last) (by-last {q} j pq last′) = cong (λ m → handed (body m) nothing)
      (decidable-stable (p ≟Message q) λ differ →
        ordered i j pp pq (differ , last (B⊆A j pq) pq , last′ (A⊆B i pp) pp))

  same-rank⇒same-author : ¬ a ranks-below b → ¬ b ranks-below a → author a ≡ author b
  same-rank⇒same-author p q = cong replica (≺-connex p q)

  -- Two acts that have seen the same passes have the same author. If one recovers a claim, the other
  -- has seen that claim, and so is a recovery too, of a claim that is no less.
  module Rivals {a b} (pa : a ∈ sent e) (pb : b ∈ sent e) (act-a : IsAct a) (act-b : IsAct b)
    (a∉ : a ∉ past b) (b∉ : b ∉ past a) (a⊆b : PassesWithin (past a) (past b))
    (b⊆a : PassesWithin (past b) (past a)) where

    open-at-b : ∀ {c} → standing (lockAfter (past a)) ≡ just (stamp c) → OpenIn (past a) c → OpenIn (past b) c
    open-at-b eq o = stays-open (past a) (past b)
      (recovery-lacks-only-later pa act-a eq (open⇒member (past a) o) pb b∉) b⊆a o

    open-at-a : ∀ {c} → standing (lockAfter (past b)) ≡ just (stamp c) → OpenIn (past b) c → OpenIn (past a) c
    open-at-a eq o = stays-open (past b) (past a)
      (recovery-lacks-only-later pb act-b eq (open⇒member (past b) o) pa a∉) a⊆b o

    same-author : holder (lockAfter (past a)) ≡ holder (lockAfter (past b)) → author a ≡ author b
    same-author same = by-claims
      (greatest-open-claim-stands (past-reachable e pa)) (greatest-open-claim-stands (past-reachable e pb))
      refl refl (entitled pa act-a) (entitled pb act-b)
      where
      by-claims : ∀ {c? d?} → Greatest (operations body (past a)) c? → Greatest (operations body (past b)) d? →
        standing (lockAfter (past a)) ≡ c? → standing (lockAfter (past b)) ≡ d? →
        Entitled (stamp a) (lock (holder (lockAfter (past a))) c?) →
        Entitled (stamp b) (lock (holder (lockAfter (past b))) d?) → author a ≡ author b
      by-claims (none _) (none _) _ _ x y = trans (sym x) (trans (cong (fromMaybe first) same) y)
      by-claims (some o _) (none nobody) eq _ _ _ = ⊥-elim (nobody (open-at-b eq o))
      by-claims (none nobody) (some o _) _ eq _ _ = ⊥-elim (nobody (open-at-a eq o))
      by-claims (some {c} o greatest) (some {d} o′ greatest′) eq eq′ (x , _) (y , _) = trans (sym x)
        (trans (same-rank⇒same-author {c} {d} (greatest (open-at-a eq′ o′)) (greatest′ (open-at-b eq o))) y)

  -- Of the earliest two concurrent acts, each has seen every pass that the other has.
  never-concurrent : ∀ k {a b} → length (past a) + length (past b) < k →
    a ∈ sent e → b ∈ sent e → IsAct a → IsAct b → ¬ Concurrent a b
  never-concurrent (suc k) {a} {b} (s≤s size) pa pb act-a act-b apart@(_ , a∉ , b∉) =
    concurrent⇒authors-differ e pa pb apart (Rivals.same-author pa pb act-a act-b a∉ b∉ a⊆b b⊆a
      (same-holder (causal ha) (causal hb) a⊆b b⊆a λ i j pp pq →
        never-concurrent k (<-trans (+-monoʳ-< _ (seen⇒smaller-past pb j)) (before-a i))
          (genuine ha i) (genuine hb j) (inj₁ pp) (inj₁ pq)))
    where
    ha = past-reachable e pa
    hb = past-reachable e pb

    before-a : ∀ {p} → p ∈ past a → length (past p) + length (past b) < k
    before-a i = ≤-trans (+-monoˡ-< _ (seen⇒smaller-past pa i)) size

    a⊆b : PassesWithin (past a) (past b)
    a⊆b {p} i passes = decidable-stable (p ∈? past b) λ absent →
      never-concurrent k (before-a i) (genuine ha i) pb (inj₁ passes) act-b
        ((λ { refl → b∉ i }) , absent , b∉ ∘ member⇒past⊆ (causal ha) i)

    b⊆a : PassesWithin (past b) (past a)
    b⊆a {p} j passes = decidable-stable (p ∈? past a) λ absent →
      never-concurrent k (≤-trans (+-monoʳ-< _ (seen⇒smaller-past pb j)) size) pa (genuine hb j) act-a (inj₁ passes)
        ((λ { refl → a∉ j }) , a∉ ∘ member⇒past⊆ (causal hb) j , absent)

lock-gives-order : NeverConcurrent e IsAct
lock-gives-order = never-concurrent _ ≤-refl

private
  same-passes⇒same-holder : Reachable e A → Reachable e B → PassesWithin A B → PassesWithin B A →
    holder (lockAfter A) ≡ holder (lockAfter B)
  same-passes⇒same-holder hA hB A⊆B B⊆A = same-holder (causal hA) (causal hB) A⊆B B⊆A
    λ i j pp pq → lock-gives-order (genuine hA i) (genuine hB j) (inj₁ pp) (inj₁ pq)

-- So a receiver may check an act against the holder that it knows.
act-finds-its-authors-holder : Reachable e (m ∷ H) → IsAct m → holder (lockAfter H) ≡ holder (lockAfter (past m))
act-finds-its-authors-holder h@(reachable (t ∷ _) sub) act =
  same-passes⇒same-holder (reachable-tail h) (past-reachable e (sub (here refl)))
    (λ i passes → ordered-has-seen-ordered lock-gives-order h act i (inj₁ passes)) (λ i _ → ready t i)

lock-converges : Reachable e A → Reachable e B → SameSet A B → lockAfter A ≡ lockAfter B
lock-converges {A} {B} hA hB (A⊆B , B⊆A) = cong₂ lock
  (same-passes⇒same-holder hA hB (λ i _ → A⊆B i) (λ i _ → B⊆A i))
  (same-claim (greatest-open-claim-stands hA) (greatest-open-claim-stands hB))
  where
  in-B : ∀ {c} → OpenIn A c → OpenIn B c
  in-B o = stays-open A B (A⊆B (open⇒member A o)) (λ i _ → B⊆A i) o

  in-A : ∀ {c} → OpenIn B c → OpenIn A c
  in-A o = stays-open B A (B⊆A (open⇒member B o)) (λ i _ → A⊆B i) o

  same-claim : ∀ {c? d?} → Greatest (operations body A) c? → Greatest (operations body B) d? → c? ≡ d?
  same-claim (none _) (none _) = refl
  same-claim (some o _) (none nobody) = ⊥-elim (nobody (in-B o))
  same-claim (none nobody) (some o _) = ⊥-elim (nobody (in-A o))
  same-claim (some {c} o greatest) (some {d} o′ greatest′)
    with pc ← genuine hA (open⇒member A o) | pd ← genuine hB (open⇒member B o′)
    with same-author⇒ordered e pc pd (same-rank⇒same-author {c} {d} (greatest (in-A o′)) (greatest′ (in-B o)))
  ... | inj₁ refl = refl
  ... | inj₂ (inj₁ i) = ⊥-elim (greatest (in-A o′) (seen⇒ranks-below pd i))
  ... | inj₂ (inj₂ j) = ⊥-elim (greatest′ (in-B o) (seen⇒ranks-below pc j))
