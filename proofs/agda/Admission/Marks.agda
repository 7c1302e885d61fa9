{-# OPTIONS --safe #-}

open import Prelude

-- A nested counter refuses a mark of a message that the author had not seen. An honest message has
-- none, however deep in maps the counter is.
module Admission.Marks (n : ℕ) where

open import Data.Vec.Properties
  using (lookup-map; lookup-replicate; lookup-zipWith; lookup∘updateAt; lookup∘updateAt′)
open import Clock n using (Clock; Stamp; Holds; idOf; sender; known; after)
open import Clock.Properties n using (_⊑_; at; ⊑-refl; ⊑-tick; after-holds-own)
open import History n using (stamp; past; clock; author)
open import Execution n using (sent; Reachable; genuine)
open import Execution.Properties n using (reachable-tail; past-reachable)
open import Encoding n using (holds⇔member)
open import Removable n
import Crdt
import Crdt.Run
import Types.Map
import Types.NestedCounter

private
  IfAny : {A : Set} → (A → Set) → Maybe A → Set
  IfAny P = maybe′ P ⊤

  if-any : {A B : Set} {P : A → Set} {Q : B → Set} (f : A → B) → (∀ a → P a → Q (f a)) →
    ∀ held → IfAny P held → IfAny Q (mapMaybe f held)
  if-any _ _ nothing _ = tt
  if-any _ keeps (just a) = keeps a

-- Each predicate says that the clock holds every message that is marked.
record Marked (R : Removable) : Set₁ where
  open Removable R
  field
    InState : Clock → State → Set
    InDelta : Clock → Stamp → Delta → Set
    InRemoval : Clock → Removal → Set
    in-initial : ∀ c → InState c initial
    in-more : ∀ {c d} s → c ⊑ d → InState c s → InState d s
    in-plan : ∀ {c} o st s → known st ⊑ c → InState c s → InDelta c st (plan o st s)
    in-removal : ∀ {c} s → InState c s → InRemoval c (planRemoval s)
    in-act : ∀ {c} d st s → Holds c (idOf st) → InState c s → InState c (act d st s)
    in-remove : ∀ {c} r st s → InState c s → InState c (remove r st s)

module _ {R : Removable} (marked : Marked R) where
  open Removable R using (Delta; crdt)
  open Marked marked
  open Crdt.Crdt crdt using (effects; Prepared; done; next)
  open Crdt.Run n crdt using (run; Authored)

  -- The first operation marks only the past, and a later one may also mark its own message.
  WellMarked : Stamp → List Delta → Set
  WellMarked _ [] = ⊤
  WellMarked st (d ∷ ds) = InDelta (known st) st d × All (InDelta (after st) st) ds

  private
    in-effects : ∀ {c} ds st s {t} → Holds c (idOf st) → effects ds st s ≡ just t → InState c s → InState c t
    in-effects [] _ _ _ refl old = old
    in-effects (d ∷ ds) st s has eq = in-effects ds st _ has eq ∘ in-act d st s has

    in-run : ∀ {e} body H {s} → Reachable e H → run body H ≡ just s → InState (clock H) s
    in-run _ [] _ refl = in-initial _
    in-run body (m ∷ H) h eq = let s , ran , applied = >>=-just⁻ (run body H) eq in
      in-effects (body m) (stamp m) s (from (holds⇔member h (genuine h (here refl))) (here refl)) applied
        (in-more s (⊑-tick (author m)) (in-run body H (reachable-tail h) ran))

    later : ∀ {st s ds} → InState (after st) s → Prepared st s ds → All (InDelta (after st) st) ds
    later _ done = []
    later {st} {s} old (next o refl refl rest) =
      in-plan o st s (⊑-tick (sender st)) old ∷ later (in-act _ st s (after-holds-own st) old) rest

    first : ∀ {st s ds} → InState (known st) s → Prepared st s ds → WellMarked st ds
    first _ done = tt
    first {st} {s} old (next o refl refl rest) = in-plan o st s ⊑-refl old ,
      later (in-act _ st s (after-holds-own st) (in-more s (⊑-tick (sender st)) old)) rest

  honest⇒well-marked : ∀ {e body} → Authored e body → ∀ {m} → m ∈ sent e → WellMarked (stamp m) (body m)
  honest⇒well-marked {e} {body} authored {m} p = let _ , ran , prepared = authored p in
    first (in-run body (past m) (past-reachable e p) ran) prepared

module _ where
  open Types.NestedCounter n

  counter-marked : Marked removable
  counter-marked = record
    { InState = λ c s → ∀ q → UpTo (lookup c q) (lookup s q)
    ; InDelta = λ c st d → number (before d) ≤ lookup c (sender st)
    ; InRemoval = λ c marks → ∀ q → IfAny (λ m → number m ≤ lookup c q) (lookup marks q)
    ; in-initial = λ _ q → subst (UpTo _) (sym (lookup-replicate q nothing)) tt
    ; in-more = λ s le old q → more (lookup s q) (at le q) (old q)
    ; in-plan = λ _ st s le old → planned (lookup s (sender st)) (at le (sender st)) (old (sender st))
    ; in-removal = λ s old q → subst (IfAny _) (sym (lookup-map q (mapMaybe latest) s))
        (if-any latest (λ _ le → le) (lookup s q) (old q))
    ; in-act = λ d st s has old q → case q ≟Fin sender st of λ
        { (yes refl) → subst (UpTo _) (sym (lookup∘updateAt q s)) (added d (lookup s q) has)
        ; (no differ) → subst (UpTo _) (sym (lookup∘updateAt′ q (sender st) differ s)) (old q) }
    ; in-remove = λ marks _ s old q → subst (UpTo _) (sym (lookup-zipWith takeUpTo q marks s))
        (taken (lookup marks q) (lookup s q) (old q))
    }
    where
    UpTo : ℕ → Maybe Share → Set
    UpTo k = IfAny λ held → number (latest held) ≤ k

    more : ∀ {j k} held → j ≤ k → UpTo j held → UpTo k held
    more nothing _ _ = tt
    more (just _) le old = ≤-trans old le

    planned : ∀ {j k} held → j ≤ k → UpTo k held → number (maybe′ latest (freshAt (suc j)) held) ≤ k
    planned nothing le _ = le
    planned (just _) _ old = old

    added : ∀ {j k} d held → j ≤ k → UpTo k (add d j held)
    added _ nothing le = le
    added _ (just _) le = le

    taken : ∀ {k} m? held → UpTo k held → UpTo k (takeUpTo m? held)
    taken _ nothing _ = tt
    taken nothing (just _) old = old
    taken (just m) (just held) old with does (number m <? number (latest held))
    ... | true = old
    ... | false = tt

module _ (keys : ℕ) {Value : Removable} (values : Marked Value) where
  open Types.Map n keys Value using (valueOf; alter; removable; updating; removing)
  open Removable Value
  open Marked values

  map-marked : Marked removable
  map-marked = record
    { InState = λ c s → ∀ k → At c (lookup s k)
    ; InDelta = λ { c st (_ , update d) → InDelta c st d ; c _ (_ , removal r) → IfAny (InRemoval c) r }
    ; InRemoval = λ c removals → ∀ k → IfAny (InRemoval c) (lookup removals k)
    ; in-initial = λ c k → subst (At c) (sym (lookup-replicate k nothing)) (in-initial c)
    ; in-more = λ _ le old → in-more _ le ∘ old
    ; in-plan = λ { (updating k o) st _ le old → in-plan o st _ le (old k)
                  ; (removing k) _ s _ old → removed (lookup s k) (old k) }
    ; in-removal = λ s old k →
        subst (IfAny _) (sym (lookup-map k (mapMaybe planRemoval) s)) (removed (lookup s k) (old k))
    ; in-act = λ (j , x) st s has old k → case k ≟Fin j of λ
        { (yes refl) → subst (At _) (sym (lookup∘updateAt k s)) (altered x st (lookup s k) has (old k))
        ; (no differ) → subst (At _) (sym (lookup∘updateAt′ k j differ s)) (old k) }
    ; in-remove = λ removals st s old k →
        subst (At _) (sym (lookup-zipWith (λ r → alter (removal r) st) k removals s))
          (taken (lookup removals k) st (lookup s k) (old k))
    }
    where
    At : Clock → Maybe State → Set
    At c = InState c ∘ valueOf

    removed : ∀ {c} held → At c held → IfAny (InRemoval c) (mapMaybe planRemoval held)
    removed nothing _ = tt
    removed (just s) = in-removal s

    kept : ∀ {c} s → InState c s → At c (keep s)
    kept s old with vacant s
    ... | true = in-initial _
    ... | false = old

    taken : ∀ {c} r st held → At c held → At c (alter (removal r) st held)
    taken nothing _ _ old = old
    taken (just _) _ nothing old = old
    taken (just r) st (just s) = kept _ ∘ in-remove r st s

    altered : ∀ {c} x st held → Holds c (idOf st) → At c held → At c (alter x st held)
    altered (update d) st held has = kept _ ∘ in-act d st (valueOf held) has
    altered (removal r) st held _ = taken r st held
